# Raji-allah and Talibi Alaoui, "Dynamics of a delayed epidemic model with Beddington-DeAngelis incidence rate and a
# constant infectious period", system (2), with I as the integral (30).
description: SIR with a fixed infectious period and Beddington-DeAngelis incidence (Raji-allah and Talibi Alaoui)
parameters: {Lambda: 1, mu1: 0.1, mu2: 0.2, mu3: 0.1, beta: 0.3, alpha1: 0.5, alpha2: 0.2, tau: 3}
definitions:
  F: beta*S*I/(1 + alpha1*I + alpha2*S)
equations:
  S: Lambda - mu1*S - F
  R: outflow(I) - mu3*R
stages:
  I: {inflow: F, duration: tau, loss: mu2}
new_infections: {I: F}
history: {S: 8, I: 0.5, R: 0}
