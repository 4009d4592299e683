"""The stages of one cycle. Each has a task of its own, so that Prefect shows it by name."""

from ensloc.study.stage_names import Stage
from ensloc.study.stages.order import run_stage
from ensloc.study.stages.work import StageWork
from ensloc.study.store.records import Lineage
from ensloc.tasks.stage_task import stage_task


@stage_task
def ingest(work: StageWork) -> Lineage:
    """Find the members, and check that they make one ensemble."""
    return run_stage(work)


@stage_task
def interpolate(work: StageWork) -> Lineage:
    """Read each file once, and write the members on the study's levels."""
    return run_stage(work)


@stage_task
def subsample(work: StageWork) -> Lineage:
    """Draw the subsamples."""
    return run_stage(work)


@stage_task
def correlate(work: StageWork) -> Lineage:
    """Reduce the columns to sums."""
    return run_stage(work)


@stage_task
def diagnose(work: StageWork) -> Lineage:
    """Diagnose the cycle's own optimal localization."""
    return run_stage(work)


TASKS = {
    Stage.INGEST: ingest,
    Stage.INTERPOLATE: interpolate,
    Stage.SUBSAMPLE: subsample,
    Stage.CORRELATE: correlate,
    Stage.DIAGNOSE: diagnose,
}
