# Time is in mean infectious periods (gamma = 1), which loses nothing. `excess` is R0 - 1.
# Theorem B leaves open only strong saturation in S, which needs a large alpha_S*S*. The ranges are mostly there.
description: "Open problem of Enatsu et al.: is the endemic equilibrium globally stable under strong saturation in S?"
model: sirs_waning
parameters:
  gamma: 1
  excess: 1
  beta: (1 + excess)*(mu + gamma)*(1 + alpha_S)
design:
  sobol:
    count: 256
    seed: 1
    ranges:
      excess: {min: 0.01, max: 1, scale: log}
      mu: {min: 0.001, max: 0.3, scale: log}
      delta: {min: 0.03, max: 10, scale: log}
      alpha_S: {min: 2, max: 200, scale: log}
      alpha_I: {min: 0.01, max: 10, scale: log}
      tau: {min: 0.1, max: 100, scale: log}
t_end: 1000
histories: {count: 3, seed: 1, hostile: true}
trajectories: 4
search: true
