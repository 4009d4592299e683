"""Take one cycle through its stages in order, and keep the record of the attempt."""

from collections.abc import Callable
from contextlib import suppress

from ensloc.core.errors import InputError, RunError
from ensloc.runtime.progress import Note, ProgressUpdate, announce
from ensloc.runtime.zarr_io import DamagedStoreError
from ensloc.study.observations.stage import diagnose_observations
from ensloc.study.planning.cycle import CyclePlan, CycleResult
from ensloc.study.planning.disk import release_ensemble
from ensloc.study.stage_names import InputKind, Stage
from ensloc.study.stages.correlate import correlate
from ensloc.study.stages.diagnose import diagnose
from ensloc.study.stages.failures import CYCLE_FAILURES, explaining_failure
from ensloc.study.stages.ingest import ingest
from ensloc.study.stages.interpolate import interpolate
from ensloc.study.stages.subsample import subsample
from ensloc.study.stages.work import CycleWork, StageWork
from ensloc.study.store.cycle import CycleStore
from ensloc.study.store.provenance import write_provenance
from ensloc.study.store.records import Attempt, Lineage

StageRunner = Callable[[StageWork], Lineage]

_STAGES: dict[Stage, StageRunner] = {
    Stage.INGEST: ingest,
    Stage.INTERPOLATE: interpolate,
    Stage.SUBSAMPLE: subsample,
    Stage.CORRELATE: correlate,
    Stage.DIAGNOSE: diagnose,
}


def run_stage(work: StageWork) -> Lineage:
    """Compute and store one stage's result, and return its lineage."""
    announce(ProgressUpdate("step", work.label))
    with explaining_failure(work):
        if work.plan.arrival.kind is InputKind.OBSERVATIONS:
            return diagnose_observations(work)
        return _STAGES[work.stage](work)


def run_cycle(
    work: CycleWork, runner: StageRunner = run_stage, flow_run_id: str | None = None
) -> CycleResult:
    """Run the stages that the plan asks for, and from the input again if a result proves damaged.

    A failure that concerns this cycle alone is returned, not raised. A flow gives a ``runner``
    that wraps ``run_stage`` in a task.
    """
    assert work.plan.start, "the plan has no work for this cycle"
    attempt = _AttemptInProgress(work, runner, flow_run_id)
    try:
        try:
            attempt.run_from(work.plan.start)
        except DamagedStoreError as damage:
            start = attempt.remaining_plan().start_for(Stage.INTERPOLATE)
            if start is None:
                raise
            announce(Note(f"{damage}. Rebuilding it from the input."))
            attempt.run_from(start)
    except CYCLE_FAILURES as failure:
        return CycleResult(work.plan.cycle, attempt.lineages, failure)
    return CycleResult(work.plan.cycle, attempt.lineages)


class _AttemptInProgress:
    """Hands each stage the lineage before it, and saves the attempt's record at each step."""

    def __init__(self, work: CycleWork, runner: StageRunner, flow_run_id: str | None) -> None:
        self.lineages: dict[Stage, Lineage] = {}  # of the stages that it has finished
        self._work = work
        self._runner = runner
        self._store: CycleStore = work.plan.arrival.store
        self._record = Attempt(
            flow_run_id=flow_run_id,
            stage=Stage.INGEST,
            keys=dict(work.plan.keys),
            state=work.state,
            min_members=work.study.input.min_members,
        )

    def remaining_plan(self) -> CyclePlan:
        return self._work.plan.after(CycleResult(self._work.plan.cycle, self.lineages))

    def run_from(self, start: Stage) -> None:
        lineage = self._lineage_before(start)
        try:
            for stage in start.onwards:
                stage_work = StageWork(self._work, stage, lineage, self._record.flow_run_id)
                with explaining_failure(stage_work):
                    self._save(stage=stage, outcome="unfinished", error=None)
                lineage = self._runner(stage_work)
                self.lineages[stage] = lineage
                self._record.lineage = lineage
            with explaining_failure(stage_work):
                self._save(outcome="done")
                write_provenance(self._store)
                release_ensemble(self._work.study, self.remaining_plan())
        except (InputError, RunError) as error:
            with suppress(OSError):  # the disk may be full
                self._save(outcome="failed", error=str(error), hopeless=_is_hopeless(error))
                write_provenance(self._store)
            raise

    def _lineage_before(self, stage: Stage) -> Lineage:
        if stage is self._work.plan.arrival.kind.stages[0]:
            return Lineage(cycle=self._store.cycle, state=self._work.state)
        return self.remaining_plan().arrival.stored[stage.before[-1]]

    def _save(self, **changes: object) -> None:
        self._record = self._record.model_copy(update=changes)
        self._store.save_attempt(self._record)


def _is_hopeless(error: Exception) -> bool:
    """Whether the same files and settings must fail again."""
    return isinstance(error, InputError) and not error.is_worth_retrying
