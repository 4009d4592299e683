"""Get jobs done, each only once, and as many at a time as do not wait for each other."""

from collections.abc import Generator, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

from ensloc.runtime.cluster.workers import WorkerPool
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.twin.grids import Globe
from ensloc.twin.stages.filtering import FilterWork
from ensloc.twin.stages.jobs import Job, perform
from ensloc.twin.stages.lockstep import run_in_lockstep
from ensloc.twin.store.runs import RunRecord, RunStore

_Result = TypeVar("_Result")

# Yields the jobs that it needs next, is sent their records, and in the end returns its result.
Recipe = Generator[Sequence[Job], list[RunRecord], _Result]


def one(job: Job) -> Recipe[RunRecord]:
    (record,) = yield [job]
    return record


class Ledger:
    def __init__(self, store: RunStore, workers: WorkerPool, flow_run_id: str | None) -> None:
        self.store, self._workers, self._flow_run_id = store, workers, flow_run_id
        self.used: dict[str, RunRecord] = {}
        self.computed = 0

    def follow(self, label: str, recipes: Iterable[Recipe[_Result]]) -> list[_Result]:
        """In rounds, each of which does all that any recipe is waiting for."""
        everyone, before = list(recipes), self.computed
        results: dict[Recipe[_Result], _Result] = {}
        waiting: dict[Recipe[_Result], Sequence[Job] | None] = dict.fromkeys(everyone)
        while waiting:
            for recipe, jobs in list(waiting.items()):
                try:
                    waiting[recipe] = self._advance(recipe, jobs)
                except StopIteration as end:
                    results[recipe] = end.value
                    del waiting[recipe]
            wanted = {job.key: job for jobs in waiting.values() for job in jobs or ()}
            self._finish(label, [job for key, job in wanted.items() if key not in self.used])
        if new := self.computed - before:
            announce(ProgressUpdate("run", f"{label}, new runs and fits", new, new))
        return [results[recipe] for recipe in everyone]

    def _advance(self, recipe: Recipe[Any], jobs: Sequence[Job] | None) -> Sequence[Job]:
        """As far as what is finished allows."""
        jobs = next(recipe) if jobs is None else jobs
        while True:
            for job in jobs:
                if job.key not in self.used and (record := self.store.record(job.key)):
                    self.used[job.key] = record
            if not all(job.key in self.used for job in jobs):
                return jobs
            jobs = recipe.send([self.used[job.key] for job in jobs])

    def _finish(self, label: str, jobs: list[Job]) -> None:
        costly = [job for job in jobs if _is_costly(job)]
        if whole := [job for job in jobs if not _is_costly(job)]:
            # Fits take the longest, so they start first.
            whole.sort(key=lambda job: isinstance(job.work, FilterWork))
            work = partial(perform, store=self.store, flow_run_id=self._flow_run_id)
            self.used |= {record.id: record for record in self._workers.map(label, work, whole)}
        if costly:
            self.used |= run_in_lockstep(label, costly, self._workers, self._flow_run_id)
        self.computed += len(jobs)


def _is_costly(job: Job) -> bool:
    return isinstance(job.work, FilterWork) and isinstance(job.work.model.grid, Globe)
