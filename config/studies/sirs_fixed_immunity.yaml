description: Immunity of fixed length turns the endemic state into recurring outbreaks at a Hopf point
model: sirs_fixed_immunity
design:
  grid:
    omega: {min: 5, max: 80, count: 25}
    beta: {min: 0.12, max: 0.6, count: 24}
boundaries: {omega: [5, 80], beta: [0.12, 0.6]}
t_end: 6000
trajectories: 6
