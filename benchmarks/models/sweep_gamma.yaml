description: The same with standard incidence and a gamma kernel, of mean tau before it is cut at 3 tau
parameters: {beta: 0.4, mu: 0.01, gamma: 0.1, delta: 0.01, tau: 8}
delays:
  latency: {family: gamma, shape: 3, scale: tau/3, max: 3*tau}
definitions:
  F: beta*mean(S*I(t - latency)/(S + I(t - latency)))
equations:
  S: mu*(1 - S) - F + delta*R
  I: F - (mu + gamma)*I
  R: gamma*I - (mu + delta)*R
new_infections: {I: F}
history: {S: 0.9, I: 0.05, R: 0.05}
