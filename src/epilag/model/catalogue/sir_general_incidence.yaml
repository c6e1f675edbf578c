# McCluskey, "Global stability of an SIR epidemic model with delay and general nonlinear incidence", system (1),
# with the standard incidence of Example 4. A study can replace f(x, y) and the kernel.
description: SIR with a general incidence and a distributed latency in the vector (McCluskey)
parameters: {Lambda: 2, mu_S: 0.02, mu_I: 0.05, mu_R: 0.02, gamma: 0.15, beta: 0.5, h: 12}
delays:
  latency: {family: gamma, shape: 3, scale: 2, max: h}
definitions:
  f(x, y): x*y/(x + y)
  F: beta*mean(f(S, I(t - latency)))
equations:
  S: Lambda - mu_S*S - F
  I: F - (mu_I + gamma)*I
  R: gamma*I - mu_R*R
new_infections: {I: F}
history: {S: 90, I: 1, R: 0}
