description: Transmission against the infectious period, across R0 = 1 in the system of Raji-allah and Talibi Alaoui
model: sir_fixed_period
parameters: {alpha1: 2}  # the endemic state is then proved stable up to beta = 0.2
design:
  grid:
    beta: {min: 0.02, max: 0.4, count: 50}
    tau: {min: 1, max: 8, count: 40}
t_end: 1000
histories: {count: 1, seed: 1}
trajectories: 8
