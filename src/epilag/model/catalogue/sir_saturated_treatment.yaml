description: SIR with treatment that saturates, so that the disease can persist below R0 = 1
parameters: {mu: 0.1, beta: 0.9, gamma: 0.1, r: 0.8, k: 40, tau: 1}
definitions:
  F: beta*S*I(t - tau)
equations:
  S: mu - mu*S - F
  I: F - (mu + gamma)*I - r*I/(1 + k*I)
new_infections: {I: F}
history: {S: 0.6, I: 0.3}
