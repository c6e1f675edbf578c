description: The three runs of Enatsu et al. Points 0, 1 and 2 are their Figures 1, 2 and 3.
model: sirs_waning
design:
  table: enatsu_figures.csv
t_end: 2000
histories: {count: 8, seed: 1}
