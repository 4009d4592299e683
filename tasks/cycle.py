"""The stages of one cycle."""

from ensloc.stage_names import Stage
from ensloc.stages.correlate import correlate as correlate_cycle
from ensloc.stages.diagnose import diagnose as diagnose_cycle
from ensloc.stages.ingest import ingest as ingest_cycle
from ensloc.stages.interpolate import interpolate as interpolate_cycle
from ensloc.stages.job import CycleJob
from ensloc.stages.subsample import subsample as subsample_cycle
from ensloc.tasks.stage_task import stage_task


@stage_task
def ingest(job: CycleJob) -> None:
    """Find the members, and check that they make one ensemble."""
    job.run(Stage.INGEST, ingest_cycle)


@stage_task
def interpolate(job: CycleJob) -> None:
    """Read each file once, and write the members on the study's levels."""
    job.run(Stage.INTERPOLATE, interpolate_cycle)


@stage_task
def subsample(job: CycleJob) -> None:
    """Draw the subsamples."""
    job.run(Stage.SUBSAMPLE, subsample_cycle)


@stage_task
def correlate(job: CycleJob) -> None:
    """Reduce the columns to sums."""
    job.run(Stage.CORRELATE, correlate_cycle)


@stage_task
def diagnose(job: CycleJob) -> None:
    """Diagnose the cycle's own optimal localization."""
    job.run(Stage.DIAGNOSE, diagnose_cycle)


TASKS = dict(zip(Stage, (ingest, interpolate, subsample, correlate, diagnose), strict=True))
