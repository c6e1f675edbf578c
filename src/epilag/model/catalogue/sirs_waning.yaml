# Enatsu, Messina, Nakata, Muroya, Russo and Vecchio, "Global dynamics of a delayed SIRS epidemic model with a wide
# class of nonlinear incidence rates", system (5.1), with the values of their Figure 2.
description: SIRS with waning immunity and a delayed, saturating incidence (Enatsu et al.)
parameters: {mu: 0.02, gamma: 0.01, beta: 0.06, delta: 0.007, alpha_S: 0.1, alpha_I: 0.1, tau: 0.1}
definitions:
  f(x, y): beta*x*y/((1 + alpha_S*x)*(1 + alpha_I*y))
  F: f(S, I(t - tau))
equations:
  S: mu - mu*S - F + delta*R
  I: F - (mu + gamma)*I
  R: gamma*I - (mu + delta)*R
new_infections: {I: F}
history: {S: 0.9, I: 0.05, R: 0.05}
