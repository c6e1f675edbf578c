# README.md in this folder describes the keys.
studies:
  # The published runs, and a sweep of each paper's system across R0 = 1
  - config/studies/enatsu_figures.yaml
  - config/studies/sirs_waning.yaml
  - config/studies/sir_density_births.yaml
  - config/studies/sir_vertical.yaml
  - config/studies/sir_general_incidence.yaml
  - config/studies/sir_fixed_period.yaml
  # Where stability is lost
  - config/studies/seir_latent.yaml
  - config/studies/sirs_fixed_immunity.yaml
  - config/studies/sir_saturated_treatment.yaml
  - config/studies/host_vector.yaml
  # The open problems
  - config/studies/open_waning.yaml
  - config/studies/open_density_births.yaml
  - config/studies/open_vertical.yaml
  - config/studies/open_fixed_period.yaml
claims: true
