# A study that `ensloc serve` keeps up to date beside an operational ensemble.
name: operational
output: /scratch/ensloc/operational
input:
  path: "/archive/ensemble/{cycle:%Y%m%d%H}/mem{member}.nc"
  lead: 3h
  members: 250          # a cycle waits until so many are there
levels: [925, 850, 700, 500, 400, 300, 250, 200]
window: 40              # the latest cycles
schedule: {every: 10min, quiet: 2min}
cluster:
  kind: slurm
  jobs: 4
  queue_timeout: 1h
  # From here on, the keys are dask-jobqueue's own.
  cores: 8
  memory: 16GB
  walltime: "00:30:00"
  queue: compute
