"""Dask clusters: on this machine, on SLURM, or already running."""
