# Snakemake reads this for every run, also beside --profile. No job needs it.

# One study's failure does not stop the others.
keep-going: true

# A job that was cut short is done again, with no question.
rerun-incomplete: true

# All of Snakemake's triggers but `input`, which would rerun a table when only its chunks have changed.
rerun-triggers: [mtime, params, code, software-env]

# A copy has new times. An input up to this size is then known by its checksum, and reruns nothing.
max-checksum-file-size: 1GB

# The default scheduler solves an integer program for every job, which takes longer than many of the jobs.
scheduler: greedy
