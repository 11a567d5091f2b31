# Each rule becomes a Slurm job, with its memory and run time from the plan's estimate.
# Copy this folder to set your account and partition; docs/clusters.md has the details.
executor: slurm
jobs: 50
cores: 16  # the most that one job asks for
latency-wait: 60
slurm-status-command: squeue  # sacct never answers on a cluster without accounting
slurm-no-account: true  # remove this when you set slurm_account
nolock: true
rerun-incomplete: true
# default-resources:
#   slurm_account: my_account
#   slurm_partition: short
