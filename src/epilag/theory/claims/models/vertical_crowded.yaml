# Without new_infections this is a plain DDE, which the solver lets go negative.
description: Liu and Zhang's system (2), from a positive history with I above 1/(1 - delta)
parameters: {beta: 0.3, alpha: 0.1, mu: 0.5, gamma: 0.2, delta: 0.2, tau: 1}
definitions:
  F: beta*S*I(t - tau)/(1 + alpha*S)
equations:
  S: mu*(1 - S) - F - mu*(1 - delta)*I
  I: F - (mu*delta + gamma)*I
history: {S: 0.1, I: 3}
