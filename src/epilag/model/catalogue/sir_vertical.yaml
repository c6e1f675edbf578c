# Liu and Zhang, "Global stability for delay SIR epidemic model with vertical transmission", system (2).
# The share 1 - delta of an infective's children is born infected. R0 counts them as a reduced loss.
description: SIR with vertical transmission and a saturating contact rate (Liu and Zhang)
parameters: {beta: 0.9, alpha: 0.5, mu: 0.05, gamma: 0.2, delta: 0.6, tau: 4}
definitions:
  F: beta*S*I(t - tau)/(1 + alpha*S)
equations:
  S: mu*(1 - S) - F - mu*(1 - delta)*I
  I: F - (mu*delta + gamma)*I
new_infections: {I: F}
history: {S: 0.95, I: 0.01}
