"""Start local workers before Prefect, so that they load their code while its server boots."""

import numpy as np

from ensloc.core.statistics.slabs import sum_slab
from ensloc.core.vertical import PRESSURE
from ensloc.runtime.cluster.settings import LocalSettings
from ensloc.study.run import Run


def give_head_start(run: Run) -> None:
    """Only local workers get one. Others are up already, or would hold a SLURM job idle."""
    if run.plan.work and isinstance(run.plan.study.cluster, LocalSettings):
        run.workers.prepare([_load_kernel, _load_interpolation])


# A worker imports this module to call these, and with it all the stages.
def _load_kernel() -> None:
    sum_slab([np.zeros((41, 1, 1), np.float32)], np.arange(41), 40, "full", np.ones((1, 1)))


def _load_interpolation() -> None:
    PRESSURE.interpolate([np.zeros((1, 1, 1), np.float32)], np.ones((1, 1, 1)), [1])
