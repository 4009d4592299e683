"""What is done in each stage of a cycle."""

from collections.abc import Callable

from ensloc.stage_names import Stage
from ensloc.stages.correlate import correlate
from ensloc.stages.diagnose import diagnose
from ensloc.stages.ingest import ingest
from ensloc.stages.interpolate import interpolate
from ensloc.stages.job import CycleJob
from ensloc.stages.subsample import subsample
from ensloc.store.records import Lineage

WORK: dict[Stage, Callable[[CycleJob], Lineage]] = {
    Stage.INGEST: ingest,
    Stage.INTERPOLATE: interpolate,
    Stage.SUBSAMPLE: subsample,
    Stage.CORRELATE: correlate,
    Stage.DIAGNOSE: diagnose,
}


def run_cycle(job: CycleJob) -> None:
    """Without Prefect's tasks around the stages."""
    job.run_stages(lambda stage: job.run(stage, WORK[stage]))
