description: A longer latent period lowers R0, since fewer survive it
model: seir_latent
design:
  grid:
    beta: {min: 0.1, max: 0.8, count: 20}
    tau: {min: 1, max: 60, count: 15}
boundaries: {beta: [0.1, 0.8], tau: [1, 60]}
t_end: 6000
trajectories: 6
