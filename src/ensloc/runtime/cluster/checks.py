"""Refuse cluster settings that cannot work, before anything starts."""

from importlib.util import find_spec

from ensloc.core.errors import InputError
from ensloc.runtime.cluster.settings import BatchSettings, OwnClusterSettings
from ensloc.runtime.settings.run_file import RunFile


def check_cluster(run_file: RunFile) -> None:
    settings = run_file.cluster
    if isinstance(settings, OwnClusterSettings) and settings.dashboard and not find_spec("bokeh"):
        raise InputError(
            f"{run_file.file}: cluster.dashboard needs Bokeh. Run: pip install 'ensloc[dashboard]'"
        )
    if isinstance(settings, BatchSettings):
        from ensloc.runtime.cluster.batch.start import check_batch  # slow to import

        check_batch(settings, run_file)
