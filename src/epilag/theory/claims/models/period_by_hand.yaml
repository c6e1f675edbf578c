# Without new_infections this is a plain DDE, which the solver lets go negative.
description: Raji-allah and Talibi Alaoui's system (2) as a differential equation, from a continuous history in which I has been falling
parameters: {Lambda: 1, mu1: 0.1, mu2: 0.2, beta: 0.3, alpha1: 0.5, alpha2: 0.2, tau: 3}
definitions:
  F: beta*S*I/(1 + alpha1*I + alpha2*S)
equations:
  S: Lambda - mu1*S - F
  I: F - exp(-mu2*tau)*F(t - tau) - mu2*I
history: {S: 10, I: 0.01 - t/2}
