# Time is in mean infectious periods (gamma = 1), which loses nothing.
# Theorem B leaves open only 1 + alpha_S*S* > 2*M, so a point is placed by its endemic equilibrium: `rest` is S*, and
# 1 + alpha_S*S* is 2*M*(1 + beyond). `excess` is R0 - 1.
description: "Open problem of Enatsu et al.: is the endemic equilibrium globally stable under strong saturation in S?"
model: sirs_waning
parameters:
  gamma: 1
  rest: 0.5
  beyond: 1
  M: (mu + delta)*(mu + gamma)/(delta*gamma)
  alpha_S: (2*M*(1 + beyond) - 1)/rest
  infected: (1 - rest)*(mu + delta)/(mu + delta + gamma)
  beta: (mu + gamma)*(1 + alpha_S*rest)*(1 + alpha_I*infected)/rest
  excess: beta/((mu + gamma)*(1 + alpha_S)) - 1
design:
  sobol:
    count: 256
    seed: 1
    ranges:
      beyond: {min: 0.01, max: 10, scale: log}
      rest: {min: 0.02, max: 0.9, scale: log}
      mu: {min: 0.001, max: 0.3, scale: log}
      delta: {min: 0.03, max: 10, scale: log}
      alpha_I: {min: 0.01, max: 10, scale: log}
      tau: {min: 0.1, max: 100, scale: log}
t_end: 1000
histories: {count: 3, seed: 1, hostile: true}
trajectories: 4
search: true
