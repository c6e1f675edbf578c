description: Transmission against the share born healthy, across R0 = 1 in the system of Liu and Zhang
model: sir_vertical
design:
  grid:
    beta: {min: 0.1, max: 1, count: 50}
    delta: {min: 0.025, max: 1, count: 40}
t_end: 3000
histories: {count: 3, seed: 1}
trajectories: 8
