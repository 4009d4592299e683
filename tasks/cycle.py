"""The stages of one cycle."""

from ensloc.study.stage_names import Stage
from ensloc.study.stages.job import CycleJob
from ensloc.study.stages.order import WORK
from ensloc.tasks.stage_task import stage_task


@stage_task
def ingest(job: CycleJob) -> None:
    """Find the members, and check that they make one ensemble."""
    job.run(Stage.INGEST, WORK[Stage.INGEST])


@stage_task
def interpolate(job: CycleJob) -> None:
    """Read each file once, and write the members on the study's levels."""
    job.run(Stage.INTERPOLATE, WORK[Stage.INTERPOLATE])


@stage_task
def subsample(job: CycleJob) -> None:
    """Draw the subsamples."""
    job.run(Stage.SUBSAMPLE, WORK[Stage.SUBSAMPLE])


@stage_task
def correlate(job: CycleJob) -> None:
    """Reduce the columns to sums."""
    job.run(Stage.CORRELATE, WORK[Stage.CORRELATE])


@stage_task
def diagnose(job: CycleJob) -> None:
    """Diagnose the cycle's own optimal localization."""
    job.run(Stage.DIAGNOSE, WORK[Stage.DIAGNOSE])


TASKS = dict(zip(Stage, (ingest, interpolate, subsample, correlate, diagnose), strict=True))
