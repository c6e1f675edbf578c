description: SIRS with a fixed delay and a saturating incidence
parameters: {beta: 0.4, mu: 0.01, gamma: 0.1, delta: 0.01, alpha: 1, tau: 8}
definitions:
  F: beta*S*I(t - tau)/(1 + alpha*I(t - tau))
equations:
  S: mu*(1 - S) - F + delta*R
  I: F - (mu + gamma)*I
  R: gamma*I - (mu + delta)*R
new_infections: {I: F}
history: {S: 0.9, I: 0.05, R: 0.05}
