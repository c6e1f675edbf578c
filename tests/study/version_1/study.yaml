model: model.yaml
design: {table: points.csv}
t_end: 2000
rtol: 1e-7
histories: {count: 1, seed: 1}
trajectories: 0
boundaries: {beta: [0.05, 0.5]}
