description: Malaria dies out when vectors are few or seldom outlive the parasite's incubation
model: host_vector
design:
  grid:
    m: {min: 0.1, max: 3, count: 20}
    g: {min: 0.08, max: 0.25, count: 15}
boundaries: {m: [0.1, 3], g: [0.08, 0.25]}
t_end: 4000
trajectories: 6
