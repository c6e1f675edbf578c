# The libraries that jobs use under `--sdm conda`. epilag itself is not installed here: a job runs the source that
# Snakemake has read. conda-forge is often a release behind the pins of requirements.txt, so these are ranges.
# There is no `nodefaults`, which conda 26.7 takes for the name of a channel.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - jinja2>=3.1
  - latex2mathml>=3.77
  - libparquet
  - llvmlite>=0.50
  - markupsafe>=3
  - matplotlib-base>=3.11
  - mpmath>=1.3
  - numba>=0.68,<0.69
  - numpy>=2.4
  - openpyxl>=3.1
  - pandas>=3.0
  - pyarrow-core>=25
  - pydantic>=2.14
  - pyyaml>=6
  - scipy>=1.17
  - seaborn-base>=0.13
  - sympy>=1.14
