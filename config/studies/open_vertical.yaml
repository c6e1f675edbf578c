# Time is in mean infectious periods (gamma = 1), which loses nothing. `excess` is R0 - 1.
# Theorem B leaves open only strong saturation in S, which needs R0 < 2 and alpha > 1. The ranges are mostly there.
description: "Conjecture of Liu and Zhang: is the endemic equilibrium globally stable under strong saturation in S?"
model: sir_vertical
parameters:
  gamma: 1
  excess: 1
  beta: (1 + excess)*(1 + alpha)*(gamma + mu*delta)
design:
  sobol:
    count: 256
    seed: 1
    ranges:
      excess: {min: 0.01, max: 1, scale: log}
      mu: {min: 0.002, max: 2, scale: log}
      delta: {min: 0.001, max: 1, scale: log}
      alpha: {min: 2, max: 200, scale: log}
      tau: {min: 0.1, max: 100, scale: log}
t_end: 1000
histories: {count: 3, seed: 1, hostile: true}
trajectories: 4
search: true
