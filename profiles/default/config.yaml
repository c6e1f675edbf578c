# Snakemake reads this for every run, also beside --profile.

# One study's failure does not stop the others.
keep-going: true

# A run that was killed resumes by itself. epilag holds the results folder with a lock that ends with its process.
nolock: true
rerun-incomplete: true

# The cache keys in the results folder decide what is stale. Snakemake's other triggers would add false alarms.
rerun-triggers: mtime

# The default scheduler solves an integer program for every job, which takes longer than many of the jobs.
scheduler: greedy
