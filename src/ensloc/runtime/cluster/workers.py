"""Hand work to the run's cluster, which is started when it is first needed."""

import os
import platform
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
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
from ensloc.runtime.cluster.settings import Local, Scheduler
from ensloc.runtime.output import Output
from ensloc.runtime.progress import Advance, Note, announce
from ensloc.runtime.provenance import Worker
from ensloc.runtime.settings.run_file import RunFile

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_TASKS_AHEAD_PER_THREAD = 4
_SECONDS_BETWEEN_COUNTS = 0.9
_SECONDS_BEFORE_NOTING_A_WAIT = 10


def this_worker() -> Worker:
    return Worker(host=platform.node(), slurm_job_id=os.environ.get("SLURM_JOB_ID"))


def _own_share(otherwise: int | None) -> tuple[int, int]:
    """This worker's threads and memory."""
    worker = get_worker()
    return worker.state.nthreads, worker.memory_manager.memory_limit or otherwise or MEMORY_LIMIT


class Workers:
    """One cluster for a whole run."""

    def __init__(self, file: RunFile, output: Output) -> None:
        self._file, self._output, self._stack = file, output, ExitStack()
        self._idle_since: float | None = None
        self._noted = ""
        self._capacity: Capacity | None = None
        self._counted = 0, 0.0  # the threads, and when

    def map(
        self,
        label: str,
        function: Callable[[_Item], _Result],
        items: Sequence[_Item],
        used: set[Worker],
    ) -> Iterator[_Result]:
        """Yield each item's result in order, and add the workers that made them to ``used``.

        In order, so that sums are the same to the last bit; and only a few at a time, so that
        neither the scheduler nor the results grow with the domain.
        """
        client = self._connection.client
        waiting, futures = iter(items), deque[Future[Any]]()
        try:
            for done in range(len(items)):
                announce(Advance("step", label, done, len(items)))
                room = _TASKS_AHEAD_PER_THREAD * max(self._threads(), 2) - len(futures)
                for item in islice(waiting, max(room, 0)):
                    key = f"{label.split()[-1]}-{uuid4().hex}"
                    futures.append(client.submit(_Call(function, item), key=key))
                result, worker = self._result(futures[0], Advance("step", label, done, len(items)))
                futures.popleft()
                used.add(worker)
                yield result
        finally:
            if futures and client.status == "running":
                client.cancel(list(futures))

    def prepare(self, chores: Sequence[Callable[[], None]]) -> None:
        """Give each worker that is there one of the chores, and do not wait for them."""
        client = self._connection.client
        for address, chore in zip(client.nthreads(), cycle(chores)):
            fire_and_forget(client.submit(chore, workers=[address], pure=False))

    def capacity(self, label: str) -> Capacity:
        """Waits for a first worker, and takes the others to be like it."""
        if self._capacity is None:
            connection = self._connection
            ((threads, memory),) = self.map(label, _own_share, [connection.bytes_per_worker], set())
            expected = max(self._threads(), threads * connection.expected_workers)
            self._capacity = Capacity(expected, memory // threads)
        return self._capacity

    def stop(self) -> None:
        self._stack.close()

    @cached_property
    def _connection(self) -> Connection:
        announce(Advance("step", "Starting the workers"))
        return self._stack.enter_context(self._connect())

    def _connect(self) -> AbstractContextManager[Connection]:
        settings = self._file.cluster
        if isinstance(settings, Local):
            return local_cluster(settings)
        if isinstance(settings, Scheduler):
            return running_cluster(settings, self._file)
        from ensloc.runtime.cluster.slurm import slurm_cluster  # dask-jobqueue is slow to import

        return slurm_cluster(settings, self._file, self._output)

    def _threads(self) -> int:
        client = self._connection.client
        if client.status != "running":
            raise ClusterError("The connection to the Dask scheduler was lost.")
        threads, when = self._counted
        # Asking takes the scheduler a step per worker, which is too much for every task.
        if not threads or time.monotonic() - when > _SECONDS_BETWEEN_COUNTS:
            self._counted = int(sum(client.nthreads().values())), time.monotonic()
        return self._counted[0]

    def _result(self, future: Future[Any], progress: Advance) -> Any:
        while True:
            state = self._connection.tend()
            try:
                result = future.result(timeout=1)
            except TimeoutError:
                if future.status == "error":
                    future.result()  # raises the task's own error, which may be this one
                self._wait(state, progress)
            else:
                self._idle_since = None
                return result

    def _wait(self, state: str, progress: Advance) -> None:
        """Show a wait for workers, and end it when it has lasted too long."""
        if self._threads():
            self._idle_since = None
            announce(progress)
            return
        self._idle_since = self._idle_since or time.monotonic()
        waited, patience = time.monotonic() - self._idle_since, self._connection.patience
        announce(Advance("step", f"Waiting for workers ({state})"))
        if waited > patience.total_seconds():
            raise ClusterError(
                f"No worker came within {duration_text(patience)} ({state}). "
                "Ask for smaller jobs, or raise cluster.queue_timeout."
            )
        if waited > _SECONDS_BEFORE_NOTING_A_WAIT and state != self._noted:
            self._noted = state
            announce(Note(f"Waiting for workers for up to {duration_text(patience)} ({state})."))


class _Call:
    """Keeps Dask from looking for keys and futures inside the item."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function, self._item = function, item

    def __call__(self) -> tuple[Any, Worker]:
        keep_freed_memory()
        return self._function(self._item), this_worker()
