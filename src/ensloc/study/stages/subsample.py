"""Draw the cycle's subsamples."""

from ensloc.core.statistics.draw import Draw
from ensloc.study.stage_names import Stage
from ensloc.study.stages.work import StageWork
from ensloc.study.store.records import Lineage


def draw_of(work: StageWork) -> Draw:
    """The cycle's subsamples. They follow from the seed, so any stage can draw them again."""
    sampling = work.study.sampling
    size = work.study.sizes_for(work.state.members)[0]
    reference = work.study.reference_for(work.state.members)
    return Draw.of(work.lineage.members, work.cycle, size, sampling.seed, reference)


def subsample(work: StageWork) -> Lineage:
    lineage = work.finish(subsample_members=draw_of(work).subsamples.tolist())
    work.store.write_json(Stage.SUBSAMPLE, lineage)
    return lineage
