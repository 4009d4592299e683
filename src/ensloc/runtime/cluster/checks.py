"""Refuse cluster settings that cannot work, before anything starts."""

from ensloc.runtime.cluster.settings import SlurmSettings
from ensloc.runtime.settings.run_file import RunFile


def check_cluster(run_file: RunFile) -> None:
    if isinstance(run_file.cluster, SlurmSettings):
        from ensloc.runtime.cluster.slurm import check_slurm  # dask-jobqueue is slow to import

        check_slurm(run_file.cluster, run_file)
