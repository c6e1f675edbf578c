# Time is in mean infectious periods (lambda = 1), which loses nothing. `excess` is R0 - 1, and `size` is S0.
# The other death rates are mu1 and something more, as the paper assumes that mu1 is the least.
# Theorem D settles equal death rates, so `more2` and `more3` are never 0.
description: "Open problem of Song, Ma and Takeuchi: is the endemic equilibrium globally stable with unequal deaths?"
model: sir_density_births
parameters:
  lambda: 1
  excess: 1
  size: 1
  more2: 0.1
  more3: 0.1
  mu2: mu1 + more2
  mu3: mu1 + more3
  b: mu1*size*(1 + size)/(1 + size - beta1*size)
  beta: (1 + excess)*(mu2 + lambda)/size
history: {S: 0.9*size, I: 0.05*size, R: 0.05*size}
design:
  sobol:
    count: 100000
    seed: 1
    ranges:
      excess: {min: 0.1, max: 100, scale: log}
      size: {min: 0.1, max: 100, scale: log}
      beta1: {min: 0, max: 0.999}
      mu1: {min: 0.001, max: 1, scale: log}
      more2: {min: 0.0001, max: 1, scale: log}
      more3: {min: 0.0001, max: 1, scale: log}
      h: {min: 0.05, max: 50, scale: log}
t_end: 1000
histories: {count: 3, seed: 1, hostile: true}
trajectories: 4
search: true
