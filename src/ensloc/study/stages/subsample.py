"""Draw the cycle's subsamples."""

from ensloc.core.statistics.draw import Draw
from ensloc.study.stage_names import Stage
from ensloc.study.stages.work import CycleWork
from ensloc.study.store.records import Lineage


def draw_of(work: CycleWork) -> Draw:
    size, seed, reference = (
        work.setting(f"sampling.{key}") for key in ("size", "seed", "reference")
    )
    return Draw.of(work.lineage.members, work.cycle, size, seed, reference)


def subsample(work: CycleWork) -> Lineage:
    lineage = work.finish(subsample_members=draw_of(work).subsamples.tolist())
    work.store.write_json(Stage.SUBSAMPLE, lineage)
    return lineage
