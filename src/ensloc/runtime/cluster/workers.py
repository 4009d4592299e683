"""Hand work to the run's cluster, which is started when it is first needed."""

import asyncio
import os
import platform
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import wait
from contextlib import AbstractContextManager, ExitStack, closing
from functools import cached_property
from itertools import cycle, islice
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Future, fire_and_forget, get_worker
from distributed.system import MEMORY_LIMIT

from ensloc.core.durations import duration_text
from ensloc.runtime.cluster.connection import Capacity, ClusterError, Connection
from ensloc.runtime.cluster.local import local_cluster
from ensloc.runtime.cluster.memory import keep_freed_memory
from ensloc.runtime.cluster.running import running_cluster
from ensloc.runtime.cluster.settings import LocalSettings, SchedulerSettings
from ensloc.runtime.output import OutputFolder
from ensloc.runtime.progress import Note, ProgressUpdate, announce
from ensloc.runtime.provenance import WorkerRecord
from ensloc.runtime.settings.run_file import RunFile

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_TASKS_AHEAD_PER_THREAD = 4
_SECONDS_BETWEEN_COUNTS = 0.9
_SECONDS_BEFORE_NOTING_A_WAIT = 10


def this_worker() -> WorkerRecord:
    return WorkerRecord(host=platform.node(), slurm_job_id=os.environ.get("SLURM_JOB_ID"))


class WorkerPool:
    """One cluster for a whole run."""

    def __init__(self, run_file: RunFile, output: OutputFolder) -> None:
        self._run_file = run_file
        self._output = output
        self._exit_stack = ExitStack()
        self._capacity: Capacity | None = None
        self._threads = 0
        self._threads_counted_at = 0.0
        self._without_workers_since: float | None = None
        self._noted_state = ""

    def map(
        self, label: str, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        """Yield ``function(item)`` for each item in order, and show progress under the label."""
        return TrackedPool(self).map(label, function, items)

    def map_with_workers(
        self, label: str, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Generator[tuple[_Result, WorkerRecord], None, None]:
        """Yield each item's result, with the worker that made it.

        The results come in order, so that sums are the same to the last bit. Only a few tasks are
        submitted ahead, so that neither the scheduler nor the results grow with the domain.
        """
        client = self._connection.client
        unsubmitted = iter(items)
        futures: deque[Future[Any]] = deque()
        try:
            for done in range(len(items)):
                progress = ProgressUpdate("step", label, done, len(items))
                announce(progress)
                most_ahead = _TASKS_AHEAD_PER_THREAD * max(self._count_threads(), 2)
                for item in islice(unsubmitted, max(most_ahead - len(futures), 0)):
                    key = f"{label.split()[-1]}-{uuid4().hex}"
                    futures.append(client.submit(_Call(function, item), key=key))
                result, worker = self._wait_for(futures[0], progress)
                futures.popleft()
                yield result, worker
        finally:
            if futures and client.status == "running":
                client.cancel(list(futures))

    def prepare(self, chores: Sequence[Callable[[], None]]) -> None:
        """Give each worker that is there one of the chores, and do not wait for them."""
        client = self._connection.client
        for address, chore in zip(client.nthreads(), cycle(chores)):
            fire_and_forget(client.submit(chore, workers=[address], pure=False))

    def capacity(self, label: str) -> Capacity:
        """The cluster's threads and memory. Waits for one worker, and takes all to be like it."""
        if self._capacity is None:
            connection = self._connection
            answers = list(self.map(label, _threads_and_memory, [connection.bytes_per_worker]))
            threads_per_worker, bytes_per_worker = answers[0]
            expected_threads = threads_per_worker * connection.expected_workers
            self._capacity = Capacity(
                threads=max(self._count_threads(), expected_threads),
                bytes_per_thread=bytes_per_worker // threads_per_worker,
            )
        return self._capacity

    def stop(self) -> None:
        self._exit_stack.close()

    @cached_property
    def _connection(self) -> Connection:
        announce(ProgressUpdate("step", "Starting the workers"))
        return self._exit_stack.enter_context(self._connect())

    def _connect(self) -> AbstractContextManager[Connection]:
        settings = self._run_file.cluster
        if isinstance(settings, LocalSettings):
            return local_cluster(settings)
        if isinstance(settings, SchedulerSettings):
            return running_cluster(settings, self._run_file)
        from ensloc.runtime.cluster.slurm import slurm_cluster  # dask-jobqueue is slow to import

        return slurm_cluster(settings, self._run_file, self._output)

    def _count_threads(self) -> int:
        client = self._connection.client
        if client.status != "running":
            raise ClusterError("The connection to the Dask scheduler was lost.")
        # Asking takes the scheduler a step per worker, which is too much for every task.
        is_stale = time.monotonic() - self._threads_counted_at > _SECONDS_BETWEEN_COUNTS
        if is_stale or not self._threads:
            self._threads = int(sum(client.nthreads().values()))
            self._threads_counted_at = time.monotonic()
        return self._threads

    def _wait_for(self, future: Future[Any], progress: ProgressUpdate) -> Any:
        """The future's result. The cluster is tended once a second meanwhile."""
        client = self._connection.client
        # Not future.result(timeout), whose timeout would also cut off the transfer of a result.
        gathering = client.gather(future, asynchronous=True)
        loop: Any = client.loop
        fetched = asyncio.run_coroutine_threadsafe(gathering, loop.asyncio_loop)
        try:
            while True:
                state = self._connection.tend()
                if wait([fetched], timeout=1).done:
                    self._without_workers_since = None
                    return fetched.result()
                if self._count_threads():
                    self._without_workers_since = None
                    announce(progress)
                else:
                    self._report_lack_of_workers(state)
        finally:
            fetched.cancel()

    def _report_lack_of_workers(self, state: str) -> None:
        """Show the wait for workers, and end it when it has lasted too long."""
        if self._without_workers_since is None:
            self._without_workers_since = time.monotonic()
        waited = time.monotonic() - self._without_workers_since
        patience = self._connection.patience
        announce(ProgressUpdate("step", f"Waiting for workers ({state})"))
        if waited > patience.total_seconds():
            raise ClusterError(
                f"No worker came within {duration_text(patience)} ({state}). "
                "Ask for smaller jobs, or raise cluster.queue_timeout."
            )
        if waited > _SECONDS_BEFORE_NOTING_A_WAIT and state != self._noted_state:
            self._noted_state = state
            announce(Note(f"Waiting for workers for up to {duration_text(patience)} ({state})."))


class TrackedPool:
    """One stage's use of the pool. It remembers who did the work, for the stage's record."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool
        self.used: set[WorkerRecord] = set()

    def map(
        self, label: str, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        """Yield ``function(item)`` for each item in order, and show progress under the label."""
        with closing(self._pool.map_with_workers(label, function, items)) as results:
            for result, worker in results:
                self.used.add(worker)
                yield result


def _threads_and_memory(default_bytes: int | None) -> tuple[int, int]:
    """Those of the worker that calls this. The default is for one that has no memory limit."""
    worker = get_worker()
    memory = worker.memory_manager.memory_limit or default_bytes or MEMORY_LIMIT
    return worker.state.nthreads, memory


class _Call:
    """A task that keeps Dask from looking for keys and futures inside its item."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function = function
        self._item = item

    def __call__(self) -> tuple[Any, WorkerRecord]:
        keep_freed_memory()
        return self._function(self._item), this_worker()
