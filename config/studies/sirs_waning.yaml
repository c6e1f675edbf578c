description: Transmission against loss of immunity, across R0 = 1 and across the reach of the theorem of Enatsu et al.
model: sirs_waning
design:
  grid:
    beta: {min: 0.01, max: 0.1, count: 50}
    delta: {min: 0.0005, max: 0.1, count: 40, scale: log}
t_end: 6000
histories: {count: 3, seed: 1}
trajectories: 8
