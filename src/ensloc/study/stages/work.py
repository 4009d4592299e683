"""One attempt at one cycle, and the bookkeeping that all its stages share."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError, RunError
from ensloc.readers.files import UnreadableError, stamp_of
from ensloc.readers.truth import TruthError
from ensloc.runtime.cluster.connection import Capacity, ClusterError
from ensloc.runtime.cluster.workers import TrackedPool, WorkerPool, this_worker
from ensloc.runtime.progress import Note, ProgressUpdate, announce
from ensloc.runtime.provenance import StageRecord, now
from ensloc.runtime.zarr_io import DamagedStoreError
from ensloc.study.planning.cycle import CyclePlan
from ensloc.study.planning.disk import release_ensemble
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.provenance import write_provenance
from ensloc.study.store.records import Attempt, Lineage, StateDefinition

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class StageError(RunError):
    """A stage failed for one cycle, and not because of its input."""


class StillWrittenError(RunError):
    """The cycle's input changed while it was being read, so the cycle has to wait."""


class CycleWork:
    def __init__(
        self,
        study: Study,
        state: StateDefinition,
        plan: CyclePlan,
        workers: WorkerPool,
        flow_run_id: str | None,
    ) -> None:
        self.study, self.state, self.plan = study, state, plan
        self.cycle, self.store = plan.cycle, plan.arrival.store
        self._workers = workers
        self._attempt = Attempt(
            flow_run_id=flow_run_id,
            stage=Stage.INGEST,
            keys=plan.keys,
            state=state,
            min_members=study.input.min_members,
        )
        self._stage_pool = TrackedPool(workers)
        self._began = now(), time.monotonic()

    @property
    def lineage(self) -> Lineage:
        """Of the stage before the one at hand."""
        before = self._attempt.stage.before
        if not before:
            return Lineage(cycle=self.cycle, state=self.state)
        return self.plan.arrival.stored[before[-1]]

    def run_stages(self, run_stage: Callable[[Stage], None]) -> None:
        """Those that have to run, and from the input again if a stored result proves damaged."""
        try:
            self._run_from(self.plan.start, run_stage)
        except DamagedStoreError as damage:
            if not (start := self.plan.start_for(Stage.INTERPOLATE)):
                raise
            announce(Note(f"{damage}. Rebuilding it from the input."))
            self._run_from(start, run_stage)

    def setting(self, name: str) -> Any:
        """A resolved setting, by its name in the stages' keys."""
        return next(key[name] for key in self.plan.keys.values() if name in key)

    def map(
        self, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        return self._stage_pool.map(self._label, function, items)

    def capacity(self) -> Capacity:
        return self._workers.capacity(self._label)

    def finish(self, **facts: Any) -> Lineage:
        """The lineage to store with the stage's result, with the facts that the stage adds."""
        stage, (started, clock) = self._attempt.stage, self._began
        record = StageRecord(
            key=self.plan.keys[stage],
            started=started,
            seconds=round(time.monotonic() - clock, 3),
            flow_run_id=self._attempt.flow_run_id,
            workers=sorted(self._stage_pool.used or [this_worker()], key=str),
        )
        stages = self.lineage.stages | {stage: record}
        return self.lineage.model_copy(update={"stages": stages, "state": self.state, **facts})

    def check_input_unchanged(self) -> None:
        arrival = self.plan.arrival
        for match, stamp in zip(arrival.matches, arrival.stamps, strict=True):
            if not match.path.exists() or stamp_of(match.path) != stamp:
                raise StillWrittenError(f"{match.name} changed while it was being read")

    def run(self, stage: Stage, compute: Callable[["CycleWork"], Lineage]) -> None:
        """Do one stage, and keep the record of the attempt whatever becomes of it."""
        self._stage_pool = TrackedPool(self._workers)
        self._began = now(), time.monotonic()
        self._attempt.stage = stage
        announce(ProgressUpdate("step", self._label))
        with self._recording_failure():
            self._save(outcome="unfinished", error=None)
            self._attempt.lineage = self.plan.arrival.stored[stage] = compute(self)
            self.plan.outdated.pop(stage, None)
            if stage is Stage.DIAGNOSE:
                self._save(outcome="done")
                write_provenance(self.store)
                release_ensemble(self.study, self.plan)

    @property
    def _label(self) -> str:
        return f"{readable(self.cycle)} {self._attempt.stage}"

    def _run_from(self, start: Stage | None, run_stage: Callable[[Stage], None]) -> None:
        self.plan.start = start
        for stage in start.onwards if start else ():
            run_stage(stage)

    def _save(self, **changes: Any) -> None:
        self._attempt = self._attempt.model_copy(update=changes)
        self.store.save_attempt(self._attempt)

    @contextmanager
    def _recording_failure(self) -> Iterator[None]:
        try:
            try:
                yield
            except InputError:
                self.check_input_unchanged()  # half a file is not wrong input
                raise
            except (ClusterError, DamagedStoreError, StillWrittenError):
                raise
            except Exception as error:
                reason = str(error) or type(error).__name__
                raise StageError(f"Cycle {self._label} failed: {reason}") from error
        except (InputError, RunError) as error:
            hopeless = isinstance(error, InputError) and not isinstance(
                error, UnreadableError | TruthError
            )
            with suppress(OSError):  # the disk may be full
                self._save(outcome="failed", error=str(error), hopeless=hopeless)
                write_provenance(self.store)
            raise
