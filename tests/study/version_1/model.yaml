format_version: 1
description: SIR with a tabulated latency in the vector
parameters: {mu: 0.02, gamma: 1/10, beta: 0.3}
delays:
  latency: {family: table, file: lags.csv}
definitions:
  F: beta*S*mean(I(t - latency))
equations:
  S: mu - mu*S - F
  I: F - (mu + gamma)*I
new_infections: {I: F}
history: {S: 0.9, I: 0.05}
