# Time is in mean infectious periods (gamma = 1), which loses nothing.
# Theorem B leaves open only 1 + alpha*S* > 2*M, so a point is placed by its endemic equilibrium: `rest` is S*, and
# 1 + alpha*S* is 2*M*(1 + beyond). `excess` is R0 - 1.
description: "Conjecture of Liu and Zhang: is the endemic equilibrium globally stable under strong saturation in S?"
model: sir_vertical
parameters:
  gamma: 1
  rest: 0.5
  beyond: 1
  M: (mu*delta + gamma)/((1 - delta)*gamma)
  alpha: (2*M*(1 + beyond) - 1)/rest
  beta: (gamma + mu*delta)*(1 + alpha*rest)/rest
  excess: (1 - rest)/(rest*(1 + alpha))
design:
  sobol:
    count: 256
    seed: 1
    ranges:
      beyond: {min: 0.01, max: 10, scale: log}
      rest: {min: 0.02, max: 0.9, scale: log}
      mu: {min: 0.002, max: 2, scale: log}
      delta: {min: 0.001, max: 0.9, scale: log}
      tau: {min: 0.1, max: 100, scale: log}
t_end: 1000
histories: {count: 3, seed: 1, hostile: true}
trajectories: 4
search: true
