"""What is done in each stage of a cycle."""

from collections.abc import Callable

from ensloc.study.stage_names import Stage
from ensloc.study.stages.correlate import correlate
from ensloc.study.stages.diagnose import diagnose
from ensloc.study.stages.ingest import ingest
from ensloc.study.stages.interpolate import interpolate
from ensloc.study.stages.subsample import subsample
from ensloc.study.stages.work import CycleWork
from ensloc.study.store.records import Lineage

WORK: dict[Stage, Callable[[CycleWork], Lineage]] = {
    Stage.INGEST: ingest,
    Stage.INTERPOLATE: interpolate,
    Stage.SUBSAMPLE: subsample,
    Stage.CORRELATE: correlate,
    Stage.DIAGNOSE: diagnose,
}


def run_cycle(work: CycleWork) -> None:
    """Without Prefect's tasks around the stages."""
    work.run_stages(lambda stage: work.run(stage, WORK[stage]))
