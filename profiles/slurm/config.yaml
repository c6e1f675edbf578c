# The rules declare threads, mem_mb and runtime. Copy this folder to add your site's settings:
#
# default-resources:
#   slurm_account: my_project
#   slurm_partition: compute
executor: slurm
jobs: 200
max-jobs-per-timespan: 200/10s

# Files written on a node can take a while to appear on a shared file system.
latency-wait: 60

# A job that fails is tried once more, with twice the memory and time.
retries: 1

# Jobs are followed with sacct, as squeue forgets a finished job, which would then count as running for ever.
# Only a cluster that keeps no accounts, where sacct sees no job at all, is left with squeue.
__use_yte__: true
__definitions__:
  - from subprocess import getoutput
?if "storage is disabled" in getoutput("sacct -n -S now"):
  slurm-status-command: squeue
