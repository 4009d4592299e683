"""What the work on a cycle is given, and what each of its stages works with."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Final, TypeVar

from ensloc.core.cycles import readable
from ensloc.runtime.cluster.connection import Capacity
from ensloc.runtime.cluster.on_worker import this_worker
from ensloc.runtime.cluster.workers import TrackedPool, WorkerPool
from ensloc.runtime.provenance import StageRecord, now
from ensloc.study.planning.cycle import CyclePlan
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import Lineage, StateDefinition

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class CycleWork:
    """All that the work on one cycle is given. It holds nothing of any other cycle."""

    study: Study
    state: StateDefinition
    plan: CyclePlan
    workers: WorkerPool
    priority: int = 0  # of its tasks among other cycles': at most 0, and the highest run first


class StageWork:
    """One run of one stage: its cycle's inputs, the lineage before it, and a clock."""

    def __init__(
        self, work: CycleWork, stage: Stage, lineage: Lineage, flow_run_id: str | None = None
    ) -> None:
        self.study: Final = work.study
        self.state: Final = work.state
        self.plan: Final = work.plan
        self.cycle: Final = work.plan.cycle
        self.store: Final = work.plan.arrival.store
        self.stage: Final = stage
        self.lineage: Final = lineage  # of the stage before this one
        self.label: Final = f"{readable(self.cycle)} {stage}"
        self._flow_run_id = flow_run_id
        self._workers = work.workers
        self._tracked_workers = TrackedPool(work.workers)
        self._cycle_priority = work.priority
        self._started = now()
        self._clock_at_start = time.monotonic()

    def map(
        self, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        """Apply the function to each item on the workers, and yield the results in order."""
        return self._tracked_workers.map(self.label, function, items, self._priority_of(len(items)))

    def _priority_of(self, tasks: int) -> int:
        """Tasks that are too few for all workers go first, and those of early stages foremost.

        Left for last, they would run one stage after another while most workers were idle.
        """
        if tasks < self._workers.threads:
            return len(self.stage.onwards)
        return self._cycle_priority

    @property
    def has_workers(self) -> bool:
        return self._workers.has_workers

    @property
    def has_run_ended(self) -> bool:
        return self._workers.is_stopped

    def capacity(self) -> Capacity:
        return self._workers.capacity(self.label)

    def finish(self, **facts: Any) -> Lineage:
        """The lineage to store with the stage's result, with the facts that the stage adds."""
        record = StageRecord(
            key=self.plan.keys[self.stage],
            started=self._started,
            seconds=round(time.monotonic() - self._clock_at_start, 3),
            flow_run_id=self._flow_run_id,
            workers=sorted(self._tracked_workers.used or [this_worker()], key=str),
        )
        stages = self.lineage.stages | {self.stage: record}
        return self.lineage.model_copy(update={"stages": stages, "state": self.state, **facts})
