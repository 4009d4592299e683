"""The one place that imports dask-jobqueue, which makes Ctrl-C exit with status 0 as it loads."""

import signal

_on_interrupt = signal.getsignal(signal.SIGINT)

from dask_jobqueue.core import Job, JobQueueCluster  # noqa: E402
from dask_jobqueue.lsf import LSFJob  # noqa: E402
from dask_jobqueue.pbs import PBSJob  # noqa: E402
from dask_jobqueue.sge import SGEJob  # noqa: E402
from dask_jobqueue.slurm import SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)

__all__ = ["Job", "JobQueueCluster", "LSFJob", "PBSJob", "SGEJob", "SLURMJob"]
