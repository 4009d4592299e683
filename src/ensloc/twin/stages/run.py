"""What the stages of an experiment share while it runs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ensloc.runtime.cluster.leftovers import cancel_jobs
from ensloc.runtime.cluster.workers import WorkerPool
from ensloc.runtime.provenance import now
from ensloc.twin.settings.design import Design
from ensloc.twin.stages.cache import ComputationCache
from ensloc.twin.store.output import ExperimentOutput


class ExperimentRun:
    """The design, the locked output and the workers. No stage leaves its result here."""

    def __init__(
        self, design: Design, output: ExperimentOutput, workers: WorkerPool, flow_run_id: str | None
    ) -> None:
        self.design = design
        self.output = output
        self.workers = workers
        self.flow_run_id = flow_run_id
        self.cache = ComputationCache(output.runs, workers, flow_run_id)
        self.started = now()
        self._clock_at_start = time.monotonic()

    @property
    def seconds(self) -> float:
        """Since it started."""
        return time.monotonic() - self._clock_at_start


@contextmanager
def open_experiment(
    design: Design, output: ExperimentOutput, flow_run_id: str | None
) -> Iterator[ExperimentRun]:
    """Lock the output, and clear up after a killed run. The workers start on demand."""
    with output.locked():
        cancel_jobs(output)
        workers = WorkerPool(design.experiment, output)
        try:
            yield ExperimentRun(design, output, workers, flow_run_id)
        finally:
            workers.stop()
