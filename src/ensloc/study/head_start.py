"""Start local workers before Prefect, so that they load their code while its server boots."""

import numpy as np

from ensloc.core.statistics.slabs import sum_slab
from ensloc.core.vertical import PRESSURE
from ensloc.runtime.cluster.settings import LocalSettings
from ensloc.study.run import Run
from ensloc.study.stage_names import InputKind


def give_head_start(run: Run) -> None:
    """Only local workers get one. Others are up already, or would hold a SLURM job idle."""
    if not (run.plan.work and isinstance(run.plan.study.cluster, LocalSettings)):
        return
    if run.plan.survey.kind is InputKind.ENSEMBLE:
        run.workers.prepare([_load_kernel, _load_interpolation])
    else:
        run.workers.prepare([_load_stages])


# A worker imports this module to call these, and with it all the stages.
def _load_stages() -> None:
    pass


def _load_kernel() -> None:
    sum_slab([np.zeros((41, 1, 1), np.float32)], np.arange(41), 40, "full", np.ones((1, 1)))


def _load_interpolation() -> None:
    PRESSURE.interpolate([np.zeros((1, 1, 1), np.float32)], np.ones((1, 1, 1)), [1])
