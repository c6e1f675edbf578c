# Song, Ma and Takeuchi, "Permanence of a delayed SIR epidemic model with density dependent birth rate", system (1.1).
description: SIR with births that fall as the population grows (Song, Ma and Takeuchi)
parameters: {b: 1, beta1: 0.5, mu1: 0.1, mu2: 0.15, mu3: 0.12, lambda: 0.2, beta: 0.2, h: 3}
definitions:
  N: S + I + R
  F: beta*S*I(t - h)
equations:
  S: b*(1 - beta1*N/(1 + N)) - F - mu1*S
  I: F - (mu2 + lambda)*I
  R: lambda*I - mu3*R
new_infections: {I: F}
history: {S: 4, I: 0.2, R: 0.5}
