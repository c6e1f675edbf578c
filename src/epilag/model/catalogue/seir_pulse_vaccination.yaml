# Shares of the population, with time in days. Every T days, a share p of the susceptible is vaccinated for life.
# The immune are 1 - S - E - I. The numbers are for illustration.
description: SEIR with a fixed latent period and pulse vaccination
unit: day
labels: {S: Susceptible, E: Exposed, I: Infectious}
parameters: {mu: 1/(20*365), beta: 0.6, gamma: 0.2, tau: 5, p: 0.2, T: 365}
definitions:
  F: beta*S*I
equations:
  S: mu - F - mu*S
  I: outflow(E) - (gamma + mu)*I
stages:
  E: {inflow: F, duration: tau, loss: mu}
pulses:
  campaign: {every: T, set: {S: (1 - p)*S}}
new_infections: {E: F, I: 0}
history: {S: 0.4, I: 0.001}
