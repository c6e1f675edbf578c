# yaml-language-server: $schema=.schemas/study.schema.json
description: Transmission against the delay, across R0 = 1

# A path relative to this file, or a name from `epilag models`.
model: $model

# Overrides. Those of definitions, delays, history and initial work in the same way.
parameters: {delta: 0.005}

# The parameter points: one of grid, sobol, lhs and table. With no design, the study is one point.
design:
  grid:
    beta: {min: 0.05, max: 0.8, count: 12, scale: log}
    tau: [0, 2, 4, 8]
  # sobol: {count: 1024, seed: 1, ranges: {beta: {min: 0.05, max: 0.8}, tau: {min: 0, max: 8}}}
  # table: points.csv

t_end: 2000                      # the length of each simulation
histories: {count: 2, seed: 1}   # random histories, run beside the model's own
trajectories: 6                  # points whose whole series is kept

# Where stability changes as one or two parameters vary.
boundaries: {beta: [0.05, 0.8]}
