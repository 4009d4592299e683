"""One module for each batch system: how to name, list and cancel its jobs."""

from ensloc.runtime.cluster.batch.job import WorkerJob
from ensloc.runtime.cluster.batch.systems.lsf import LsfWorkerJob
from ensloc.runtime.cluster.batch.systems.pbs import PbsWorkerJob
from ensloc.runtime.cluster.batch.systems.sge import SgeWorkerJob
from ensloc.runtime.cluster.batch.systems.slurm import SlurmWorkerJob

JOB_CLASSES: dict[str, type[WorkerJob]] = {
    "slurm": SlurmWorkerJob,
    "pbs": PbsWorkerJob,
    "lsf": LsfWorkerJob,
    "sge": SgeWorkerJob,
}
