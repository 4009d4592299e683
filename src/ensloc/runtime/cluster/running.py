"""A Dask cluster that someone else has started. It is left running."""

from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client

from ensloc.runtime.cluster.connection import ClusterError, Connection
from ensloc.runtime.cluster.settings import SchedulerSettings
from ensloc.runtime.settings.run_file import RunFile


@contextmanager
def running_cluster(settings: SchedulerSettings, owner: RunFile) -> Iterator[Connection]:
    file = owner.resolve(settings.scheduler_file) if settings.scheduler_file else None
    advice = f"Start it, or mend cluster in the {owner.NOUN} file."
    if file and not file.is_file():  # Dask would wait for it for ever
        raise ClusterError(f"There is no Dask scheduler file {file}. {advice}")
    try:
        client = Client(settings.address, scheduler_file=file and str(file), set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        where = settings.address or file
        raise ClusterError(
            f"Cannot reach the Dask scheduler at {where}: {error}. {advice}"
        ) from error
    with client:
        yield Connection(client, settings.queue_timeout)
