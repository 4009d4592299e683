"""Hand work to the run's cluster, which is started when it is first needed."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Future

from ensloc.runtime.cluster.connection import Capacity, ClusterError, Connection
from ensloc.runtime.cluster.forking import start_fork_server
from ensloc.runtime.cluster.local import local_cluster
from ensloc.runtime.cluster.on_worker import WorkerCall, threads_and_memory
from ensloc.runtime.cluster.running import running_cluster
from ensloc.runtime.cluster.settings import LocalSettings, SchedulerSettings
from ensloc.runtime.cluster.streams import TaskStreams
from ensloc.runtime.cluster.timing import Timing
from ensloc.runtime.cluster.waiting import ResultWaiter, WorkersDiedError
from ensloc.runtime.output import OutputFolder
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.runtime.provenance import WorkerRecord
from ensloc.runtime.settings.run_file import RunFile

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_TASKS_AHEAD_PER_THREAD = 4
# While these run, there is time for a small cycle to interpolate and then to correlate.
_ENOUGH_TASKS_PER_THREAD = 3


class WorkerPool:
    """One cluster for a whole run. Several threads may use it at once.

    A thread hears of progress only if it runs in a copy of the listener's context.
    """

    def __init__(
        self, run_file: RunFile, output: OutputFolder, timing: Timing | None = None
    ) -> None:
        self._run_file = run_file
        self._output = output
        self._timing = timing or Timing()
        self._lock = threading.Lock()  # for starting and stopping
        self._exit_stack = ExitStack()
        self._waiter: ResultWaiter | None = None
        self._refusal: Exception | None = None  # why the cluster is not to be started again
        self._capacity_lock = threading.Lock()
        self._capacity: Capacity | None = None
        self._streams = TaskStreams()
        self._is_preloaded = False
        self.is_stopped = False

    @property
    def has_workers(self) -> bool:
        """Whether any has answered yet. It starts none."""
        return self._capacity is not None

    @property
    def maps_under_way(self) -> int:
        return len(self._streams)

    @property
    def threads(self) -> int:
        """Of all workers, and at least 1. It starts none, and asks the scheduler nothing."""
        return max(self._waiter.threads_in_all, 1) if self._waiter else 1

    def is_short_of_tasks(self) -> bool:
        """Whether workers are about to be idle."""
        return self._streams.count_left() < _ENOUGH_TASKS_PER_THREAD * self.threads

    def map(
        self, label: str, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        """Yield ``function(item)`` for each item in order, and show progress under the label."""
        return TrackedPool(self).map(label, function, items)

    def map_with_workers(
        self,
        label: str,
        function: Callable[[_Item], _Result],
        items: Sequence[_Item],
        priority: int = 0,
    ) -> Generator[tuple[_Result, WorkerRecord], None, None]:
        """Yield each item's result, with the worker that made it.

        The results come in order, so that sums are the same to the last bit. Only a few tasks are
        submitted ahead, so that neither the scheduler nor the results grow with the domain.
        """
        waiter = self._started()
        client = waiter.connection.client

        def submit(item: _Item) -> Future[Any]:
            key = f"{label.split()[-1]}-{uuid4().hex}"
            return client.submit(WorkerCall(function, item), key=key, priority=priority)

        with self._streams.opened(items) as stream:
            futures = stream.futures
            try:
                for done, item in enumerate(items):
                    progress = ProgressUpdate("step", label, done, len(items))
                    announce(progress)
                    most_ahead = _TASKS_AHEAD_PER_THREAD * max(waiter.count_threads(), 2)
                    with self._streams.submitting:
                        while stream.unsubmitted and len(futures) < most_ahead:
                            futures.append(submit(stream.unsubmitted.popleft()))
                    try:
                        result, worker = waiter.result(futures[0], progress)
                    except WorkersDiedError:
                        if not stream.had_company:
                            raise
                        # Dask blames every task that a dead worker held, whichever killed it.
                        with self._streams.submitting:
                            waiter.until(lambda: not self._streams.count_running(), progress)
                            futures[0] = submit(item)
                            result, worker = waiter.result(futures[0], progress)
                    futures.popleft()
                    yield result, worker
            finally:
                if futures and client.status == "running":
                    client.cancel(list(futures))

    def preload(self, modules: Sequence[str]) -> None:
        """Begin to import these for local workers. It does not wait, and starts no worker."""
        if isinstance(self._run_file.cluster, LocalSettings):
            self._is_preloaded = start_fork_server(modules)

    def start_if_preloaded(self) -> None:
        """Other workers start when they are needed, or they would hold a batch job idle."""
        if self._is_preloaded:
            self._started()

    def capacity(self, label: str) -> Capacity:
        """The cluster's threads and memory. Waits for one worker, and takes all to be like it.

        Every caller gets the same answer, so that all cycles are cut alike.
        """
        with self._capacity_lock:
            if self._capacity is None:
                self._capacity = self._measure_capacity(label)
            return self._capacity

    def stop(self) -> None:
        """End the cluster for good. A thread that still waits for it gets a ``ClusterError``."""
        self.is_stopped = True
        with self._lock:
            self._refusal = ClusterError("The workers have been stopped.")
            self._exit_stack.close()

    def _started(self) -> ResultWaiter:
        with self._lock:
            if self._refusal:
                raise self._refusal
            if self._waiter is None:
                announce(ProgressUpdate("step", "Starting the workers"))
                try:
                    connection = self._exit_stack.enter_context(self._connect())
                except Exception as error:
                    self._refusal = error  # or each thread would submit jobs in its turn
                    raise
                self._waiter = ResultWaiter(connection, self._timing, self._streams.count_left)
            return self._waiter

    def _connect(self) -> AbstractContextManager[Connection]:
        settings = self._run_file.cluster
        if isinstance(settings, LocalSettings):
            return local_cluster(settings, is_preloaded=self._is_preloaded)
        if isinstance(settings, SchedulerSettings):
            return running_cluster(settings, self._run_file)
        from ensloc.runtime.cluster.batch.start import batch_cluster  # slow to import

        return batch_cluster(settings, self._run_file, self._output, self._timing)

    def _measure_capacity(self, label: str) -> Capacity:
        waiter = self._started()
        default_bytes = waiter.connection.bytes_per_worker
        [(threads_per_worker, bytes_per_worker)] = self.map(
            label, threads_and_memory, [default_bytes]
        )
        waiter.count_threads()
        return Capacity(waiter.threads_in_all, bytes_per_worker // threads_per_worker)


class TrackedPool:
    """One stage's use of the pool. It remembers who did the work, for the stage's record."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool
        self.used: set[WorkerRecord] = set()

    def map(
        self,
        label: str,
        function: Callable[[_Item], _Result],
        items: Sequence[_Item],
        priority: int = 0,
    ) -> Iterator[_Result]:
        """As the pool's ``map``. The tasks with the highest priority run first."""
        results = self._pool.map_with_workers(label, function, items, priority)
        with closing(results):
            for result, worker in results:
                self.used.add(worker)
                yield result
