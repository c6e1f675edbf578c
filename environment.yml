# The versions stand in requirements.txt alone, so conda and `make` build the same environment.
name: epilag
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable .
