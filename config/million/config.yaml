# The open problems with a million runs where no theorem applies. docs/open-problems.md has the method.
#   snakemake --cores 8 --configfile config/million/config.yaml
studies:
  - config/million/open_waning.yaml
  - config/million/open_density_births.yaml
  - config/million/open_vertical.yaml
  - config/million/open_fixed_period.yaml
results: results/million
chunk_size: 2500
