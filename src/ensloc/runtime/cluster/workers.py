"""Hand work to the run's cluster, which is started when it is first needed."""

import os
import platform
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from itertools import cycle
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Future, fire_and_forget, get_worker
from distributed.system import MEMORY_LIMIT

from ensloc.runtime.cluster.connection import Capacity, ClusterError, Connection
from ensloc.runtime.cluster.local import local_cluster
from ensloc.runtime.cluster.memory import keep_freed_memory
from ensloc.runtime.cluster.running import running_cluster
from ensloc.runtime.cluster.settings import LocalSettings, SchedulerSettings
from ensloc.runtime.cluster.timing import Timing
from ensloc.runtime.cluster.waiting import ResultWaiter
from ensloc.runtime.output import OutputFolder
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.runtime.provenance import WorkerRecord
from ensloc.runtime.settings.run_file import RunFile

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_TASKS_AHEAD_PER_THREAD = 4


def this_worker() -> WorkerRecord:
    return WorkerRecord(host=platform.node(), slurm_job_id=_job_id())


def _job_id() -> str | None:
    """Of the job that this process runs in, whatever the batch system."""
    for variable in ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID"):
        if variable in os.environ:
            return os.environ[variable]
    return os.environ.get("JOB_ID") if "SGE_TASK_ID" in os.environ else None  # a common name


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
        self._unfinished: dict[str, Callable[[], int]] = {}  # counts the tasks of each map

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
        waiter = self._started()
        client = waiter.connection.client
        unsubmitted = deque(items)
        futures: deque[Future[Any]] = deque()
        name = uuid4().hex
        self._unfinished[name] = lambda: len(unsubmitted) + _count_unfinished(futures)
        try:
            for done in range(len(items)):
                progress = ProgressUpdate("step", label, done, len(items))
                announce(progress)
                most_ahead = _TASKS_AHEAD_PER_THREAD * max(waiter.count_threads(), 2)
                while unsubmitted and len(futures) < most_ahead:
                    key = f"{label.split()[-1]}-{uuid4().hex}"
                    futures.append(client.submit(_Call(function, unsubmitted.popleft()), key=key))
                result, worker = waiter.result(futures[0], progress)
                futures.popleft()
                yield result, worker
        finally:
            del self._unfinished[name]
            if futures and client.status == "running":
                client.cancel(list(futures))

    def prepare(self, chores: Sequence[Callable[[], None]]) -> None:
        """Give each worker that is there one of the chores, and do not wait for them."""
        client = self._started().connection.client
        for address, chore in zip(client.nthreads(), cycle(chores)):
            fire_and_forget(client.submit(chore, workers=[address], pure=False))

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
                self._waiter = ResultWaiter(connection, self._timing, self._tasks_left)
            return self._waiter

    def _connect(self) -> AbstractContextManager[Connection]:
        settings = self._run_file.cluster
        if isinstance(settings, LocalSettings):
            return local_cluster(settings)
        if isinstance(settings, SchedulerSettings):
            return running_cluster(settings, self._run_file)
        from ensloc.runtime.cluster.batch.start import batch_cluster  # slow to import

        return batch_cluster(settings, self._run_file, self._output, self._timing)

    def _measure_capacity(self, label: str) -> Capacity:
        waiter = self._started()
        connection = waiter.connection
        answers = list(self.map(label, _threads_and_memory, [connection.bytes_per_worker]))
        threads_per_worker, bytes_per_worker = answers[0]
        expected_threads = threads_per_worker * connection.expected_workers
        return Capacity(
            threads=max(waiter.count_threads(), expected_threads),
            bytes_per_thread=bytes_per_worker // threads_per_worker,
        )

    def _tasks_left(self) -> int:
        return sum(count() for count in self._unfinished.copy().values())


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


def _count_unfinished(futures: deque[Future[Any]]) -> int:
    return sum(not future.done() for future in futures.copy())  # another thread edits them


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
