"""Draw the cycle's subsamples."""

from ensloc.core.statistics.draw import Draw
from ensloc.study.stage_names import Stage
from ensloc.study.stages.job import CycleJob
from ensloc.study.store.records import Lineage


def draw_of(job: CycleJob) -> Draw:
    size, seed, reference = (
        job.setting(f"sampling.{key}") for key in ("size", "seed", "reference")
    )
    return Draw.of(job.lineage.members, job.cycle, size, seed, reference)


def subsample(job: CycleJob) -> Lineage:
    lineage = job.finish(subsample_members=draw_of(job).subsamples.tolist())
    job.store.write_json(Stage.SUBSAMPLE, lineage)
    return lineage
