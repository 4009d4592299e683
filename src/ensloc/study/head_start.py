"""Start local workers before Prefect, so that they load their code while its server boots."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module

import numpy as np

from ensloc.core.interpolation import to_pressure_levels
from ensloc.core.statistics.slabs import sum_slab
from ensloc.runtime.cluster.settings import LocalSettings
from ensloc.runtime.cluster.workers import WorkerPool
from ensloc.study.settings import Study
from ensloc.study.store.output import output_of

_started: ContextVar[tuple[LocalSettings, WorkerPool] | None] = ContextVar("started", default=None)


@contextmanager
def head_start(study: Study) -> Iterator[None]:
    """Jobs on SLURM get none: they may be submitted only while the output is locked."""
    if not isinstance(study.cluster, LocalSettings):
        yield
        return
    workers = WorkerPool(study, output_of(study))
    token = _started.set((study.cluster, workers))
    try:
        workers.prepare([_load_kernel, _load_interpolation])
        yield
    finally:
        _started.reset(token)
        workers.stop()


def workers_for(study: Study) -> WorkerPool:
    started = _started.get()
    return (
        started[1]
        if started and started[0] == study.cluster
        else WorkerPool(study, output_of(study))
    )


def _load_kernel() -> None:
    import_module("ensloc.study.stages.order")
    sum_slab([np.zeros((41, 1, 1), np.float32)], np.arange(41), 40, "full", np.ones((1, 1)))


def _load_interpolation() -> None:
    import_module("ensloc.study.stages.order")
    to_pressure_levels([np.zeros((1, 1, 1), np.float32)], np.ones((1, 1, 1)), [1])
