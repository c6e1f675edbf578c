# Shares of the population by age, with time in days. One person of age a has C[a, b] contacts a day with age b, and q
# is the chance of transmission. People leave age a at the rate m[a], for the next age or, from the last, by death.
# Ageing during the short latent period is neglected. The numbers are for illustration.
description: SEIR with three ages, a contact matrix and a fixed latent period
unit: day
labels: {S: Susceptible, E: Exposed, I: Infectious}
indices: {a: [child, adult, senior], b: a}
parameters:
  q: 0.04
  gamma: 0.2
  tau: 3
  mu: 1/(80*365)
  N[a]: [0.2, 0.6, 0.2]
  m[a]: mu/N[a]
  C[a, b]: [[8, 4.5, 0.5], [1.5, 7, 1], [0.5, 3, 2]]
definitions:
  F[a]: q*S[a]*sum(C[a, b]*I[b]/N[b], b)
equations:
  S[a]: m[a - 1]*S[a - 1] - F[a] - m[a]*S[a]
  S[child]: mu - F[child] - m[child]*S[child]
  I[a]: outflow(E[a]) + m[a - 1]*I[a - 1] - (gamma + m[a])*I[a]
stages:
  E[a]: {inflow: "F[a]", duration: tau}
new_infections:
  E[a]: F[a]
  I[a]: 0
history:
  S[a]: N[a]
  I[a]: 0
initial:
  I[adult]: 1e-5
