description: Transmission, births and delay across R0 = 1 in the system of Song, Ma and Takeuchi
model: sir_density_births
design:
  sobol:
    count: 2048
    seed: 1
    ranges:
      beta: {min: 0.015, max: 0.3, scale: log}
      beta1: {min: 0, max: 0.9}
      lambda: {min: 0.1, max: 0.4}
      h: {min: 0.5, max: 10}
t_end: 2000
histories: {count: 3, seed: 1}
trajectories: 8
