"""What the Dask scheduler knows of each job's workers. It is asked in its own event loop."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ensloc.runtime.cluster.batch.job import job_number
from ensloc.runtime.cluster.timing import Timing


@dataclass
class JobWorkers:
    """The workers of one job that are connected to the scheduler."""

    addresses: list[str] = field(default_factory=list)
    has_answered: bool = False  # whether the scheduler could connect to one in turn
    unreachable: str = ""  # the address of one that it could not connect to
    is_busy: bool = False
    holds_results: bool = False


@dataclass
class _WatchedWorker:
    probe: asyncio.Task[bool]
    seen_at: float
    task_starts: dict[Any, float] = field(default_factory=dict)  # of those that it is running


class WorkerWatch:
    def __init__(self, cluster: Any, timing: Timing) -> None:
        self._cluster = cluster
        self._scheduler = cluster.scheduler
        self._timing = timing
        self._workers: dict[str, _WatchedWorker] = {}
        self._lost_seconds: dict[Any, float] = defaultdict(float)  # by task

    def survey(self) -> dict[str, JobWorkers]:
        """By the numbers of their jobs."""
        surveyed: dict[str, JobWorkers] = self._cluster.sync(self._survey)
        return surveyed

    @property
    def most_seconds_lost(self) -> float:
        """The most work that one task has lost, all told, to workers that ended under it."""
        return max(self._lost_seconds.values(), default=0)

    def retire(self, workers: JobWorkers) -> bool:
        """Let them hand their results to others and end. Returns whether they did."""
        return bool(self._cluster.sync(self._retire, workers.addresses))

    async def _survey(self) -> dict[str, JobWorkers]:
        now = time.monotonic()
        for address in self._workers.keys() - self._scheduler.workers.keys():
            gone = self._workers.pop(address)
            gone.probe.cancel()
            for key, start in gone.task_starts.items():
                self._lost_seconds[key] += gone.seen_at - start

        jobs: dict[str, JobWorkers] = defaultdict(JobWorkers)
        for address, state in self._scheduler.workers.items():
            if address not in self._workers:
                probe = asyncio.create_task(self._answers(address))
                self._workers[address] = _WatchedWorker(probe, now)
            worker = self._workers[address]
            worker.seen_at = now
            starts = worker.task_starts
            worker.task_starts = {task.key: starts.get(task.key, now) for task in state.executing}

            job = jobs[job_number(str(state.name))]
            job.addresses.append(address)
            job.is_busy |= bool(state.processing)
            job.holds_results |= bool(state.has_what)
            if worker.probe.done():
                if worker.probe.result():
                    job.has_answered = True
                else:
                    job.unreachable = address
        return dict(jobs)

    async def _answers(self, address: str) -> bool:
        """A worker connects to the scheduler, but its results are fetched the other way round."""
        with suppress(TimeoutError):
            async with asyncio.timeout(self._timing.answering):
                while True:
                    with suppress(OSError):
                        await self._scheduler.rpc(address).identity()
                        return True
                    await asyncio.sleep(self._timing.tick)
        return False

    async def _retire(self, addresses: list[str]) -> bool:
        retiring = asyncio.ensure_future(
            self._scheduler.retire_workers(addresses, close_workers=True)
        )
        await asyncio.wait([retiring], timeout=self._timing.answering)
        return not any(address in self._scheduler.workers for address in addresses)
