description: Transmission, recovery and the latency's range across R0 = 1 in McCluskey's system
model: sir_general_incidence
design:
  lhs:
    count: 2000
    seed: 1
    ranges:
      beta: {min: 0.05, max: 0.6}
      gamma: {min: 0.1, max: 0.3}
      h: {min: 6, max: 18}
t_end: 2000
histories: {count: 1, seed: 1}
trajectories: 8
