"""Run filters with a costly model: a cycle at a time, with the members spread over the workers.

Each cycle ends in a checkpoint, from which a run that was stopped goes on.
"""

import time
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ensloc.core.arrays import Floats, spans
from ensloc.runtime.cluster.workers import TrackedPool, WorkerPool
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.runtime.provenance import WorkerRecord, now
from ensloc.twin.filter.cycling import FilterState
from ensloc.twin.interfaces import Model
from ensloc.twin.stages.filtering import FilterWork
from ensloc.twin.stages.jobs import Job, versions_here
from ensloc.twin.store.runs import RunRecord

_TASKS_PER_THREAD = 2
_LEARNT = "learnt_"


class _Run:
    def __init__(self, job: Job) -> None:
        assert isinstance(job.work, FilterWork)
        self.job, self.work, self.progress = job, job.work, job.work.first_progress()
        self.history: dict[str, Any] = {
            "started": now().isoformat(),
            "seconds": 0,
            "workers": [],
            "resumed_at": [],
            "priors": [],
        }
        if stored := self.work.store.checkpoint(job.key):
            arrays, self.history = stored
            learnt = {
                name.removeprefix(_LEARNT): arrays.pop(name)
                for name in list(arrays)
                if name.startswith(_LEARNT)
            }
            changed: dict[str, Any] = arrays | {"learnt": learnt, "cycle": self.history["cycle"]}
            self.progress = replace(self.progress, **changed)
            self.history["resumed_at"].append(self.progress.cycle)

    @property
    def cycles_left(self) -> int:
        return (
            0 if self.progress.has_blown_up else self.work.filter.cycles.stop - self.progress.cycle
        )

    def advance(
        self,
        progress: FilterState,
        seconds: float,
        used: set[WorkerRecord],
        versions: dict[str, str],
    ) -> None:
        store, history = self.work.store, self.history
        history["priors"] += store.add_priors(self.job.key, progress.priors)
        history["workers"] += [
            each for worker in used if (each := worker.model_dump()) not in history["workers"]
        ]
        history |= {
            "cycle": progress.cycle,
            "seconds": round(history["seconds"] + seconds, 3),
            "versions": versions,
        }
        self.progress = replace(progress, priors={})
        if self.cycles_left:
            arrays = {
                name: value
                for name, value in vars(progress).items()
                if isinstance(value, np.ndarray)
            }
            learnt = {_LEARNT + name: value for name, value in progress.learnt.items()}
            store.save_checkpoint(self.job.key, arrays | learnt, history)

    def finish(self, flow_run_id: str | None) -> RunRecord:
        values, arrays, priors = self.work.outcome(self.progress, self.history["priors"])
        record = RunRecord(
            id=self.job.key,
            key=self.job.identity,
            flow_run_id=flow_run_id,
            values=values,
            **self.history,
        )
        return self.work.store.finish(record, arrays, priors)


def run_in_lockstep(
    label: str, jobs: Sequence[Job], workers: WorkerPool, flow_run_id: str | None
) -> dict[str, RunRecord]:
    runs, records = [_Run(job) for job in jobs], dict[str, RunRecord]()
    total = max(run.cycles_left for run in runs)
    while runs:
        _cycle(runs, workers)
        records |= {run.job.key: run.finish(flow_run_id) for run in runs if not run.cycles_left}
        runs = [run for run in runs if run.cycles_left]
        left = max((run.cycles_left for run in runs), default=0)
        announce(ProgressUpdate("run", f"{label}, cycle", total - left, total))
    return records


def _cycle(runs: Sequence[_Run], workers: WorkerPool) -> None:
    began = time.monotonic()
    pool = TrackedPool(workers)
    members = sum(len(run.progress.ensemble) for run in runs)
    size = -(-members // (_TASKS_PER_THREAD * workers.capacity("Forecasts").threads))
    shares = [spans(len(run.progress.ensemble), size) for run in runs]
    tasks = [
        (run.work.model, run.progress.ensemble[span])
        for run, own in zip(runs, shares, strict=True)
        for span in own
    ]
    states, versions = zip(*pool.map("Forecasts", _forecast, tasks), strict=True)
    parts = iter(states)
    given = [
        (run.work, replace(run.progress, ensemble=np.concatenate(list(islice(parts, len(own))))))
        for run, own in zip(runs, shares, strict=True)
    ]
    analyses = list(pool.map("Analyses", _analyse, given))
    seconds = (time.monotonic() - began) / members
    for run, progress in zip(runs, analyses, strict=True):
        if progress.has_blown_up:
            progress.ensemble = run.progress.ensemble  # the last that was sound
        run.advance(progress, seconds * len(progress.ensemble), pool.used, versions[0])


def _forecast(task: tuple[Model, Floats]) -> tuple[Floats, dict[str, str]]:
    model, states = task
    with np.errstate(all="ignore"):  # a run may blow up
        return np.asarray(model.forecast(states.copy()), states.dtype), versions_here()


def _analyse(task: tuple[FilterWork, FilterState]) -> FilterState:
    work, progress = task
    with threadpool_limits(1, "blas"):
        return work.analyse(deepcopy(progress), progress.ensemble)  # Dask may run a task twice
