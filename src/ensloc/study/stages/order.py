"""What is done in each stage of a cycle."""

from collections.abc import Callable

from ensloc.study.stage_names import Stage
from ensloc.study.stages.correlate import correlate
from ensloc.study.stages.diagnose import diagnose
from ensloc.study.stages.ingest import ingest
from ensloc.study.stages.interpolate import interpolate
from ensloc.study.stages.job import CycleJob
from ensloc.study.stages.subsample import subsample
from ensloc.study.store.records import Lineage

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
