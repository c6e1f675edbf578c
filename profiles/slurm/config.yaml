# The rules declare threads, mem_mb and runtime. Copy this folder to add your site's settings:
#
# default-resources:
#   slurm_account: my_project
#   slurm_partition: compute
executor: slurm
jobs: 200
max-jobs-per-timespan: 200/10s

# This works with or without an accounting database.
slurm-status-command: squeue

# Files written on a node can take a while to appear on a shared file system.
latency-wait: 60

# A job that fails is tried once more, with twice the memory and time.
retries: 1
