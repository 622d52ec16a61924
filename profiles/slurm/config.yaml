# snakemake --profile profiles/slurm; see docs/cluster.md. Each rule declares its own threads,
# memory and run time.
executor: slurm
jobs: 100
retries: 2
rerun-incomplete: true
latency-wait: 60
# default-resources:
#   slurm_account: your_account
#   slurm_partition: your_partition
