"""A Dask cluster that someone else has started. It is left running."""

from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client

from ensloc.runtime.cluster.connection import ClusterError, Connection
from ensloc.runtime.cluster.settings import SchedulerSettings
from ensloc.runtime.settings.run_file import RunFile


@contextmanager
def running_cluster(settings: SchedulerSettings, run_file: RunFile) -> Iterator[Connection]:
    advice = f"Start it, or mend cluster in the {run_file.NOUN} file."
    scheduler_file = None
    if settings.scheduler_file:
        path = run_file.resolve(settings.scheduler_file)
        if not path.is_file():  # Dask would wait for it for ever
            raise ClusterError(f"There is no Dask scheduler file {path}. {advice}")
        scheduler_file = str(path)
    try:
        client = Client(settings.address, scheduler_file=scheduler_file, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        where = settings.address or scheduler_file
        raise ClusterError(
            f"Cannot reach the Dask scheduler at {where}: {error}. {advice}"
        ) from error
    with client:
        yield Connection(client, settings.queue_timeout)
