description: Treatment that saturates lets the disease persist below R0 = 1, down to a fold
model: sir_saturated_treatment
design:
  grid:
    beta: {min: 0.3, max: 1.3, count: 25}
    k: {min: 2, max: 60, count: 16}
boundaries: {beta: [0.3, 1.3], k: [2, 60]}
t_end: 1500
histories: {count: 3, seed: 1, hostile: true}
trajectories: 6
