"""The stages of one cycle."""

from ensloc.study.stage_names import Stage
from ensloc.study.stages.order import WORK
from ensloc.study.stages.work import CycleWork
from ensloc.tasks.stage_task import stage_task


@stage_task
def ingest(work: CycleWork) -> None:
    """Find the members, and check that they make one ensemble."""
    work.run(Stage.INGEST, WORK[Stage.INGEST])


@stage_task
def interpolate(work: CycleWork) -> None:
    """Read each file once, and write the members on the study's levels."""
    work.run(Stage.INTERPOLATE, WORK[Stage.INTERPOLATE])


@stage_task
def subsample(work: CycleWork) -> None:
    """Draw the subsamples."""
    work.run(Stage.SUBSAMPLE, WORK[Stage.SUBSAMPLE])


@stage_task
def correlate(work: CycleWork) -> None:
    """Reduce the columns to sums."""
    work.run(Stage.CORRELATE, WORK[Stage.CORRELATE])


@stage_task
def diagnose(work: CycleWork) -> None:
    """Diagnose the cycle's own optimal localization."""
    work.run(Stage.DIAGNOSE, WORK[Stage.DIAGNOSE])


TASKS = dict(zip(Stage, (ingest, interpolate, subsample, correlate, diagnose), strict=True))
