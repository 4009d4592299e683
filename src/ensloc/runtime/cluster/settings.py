"""The ``cluster`` key of a study file or an experiment file."""

from datetime import timedelta
from inspect import Parameter, signature
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import ConfigDict, Field, field_validator, model_validator

from ensloc.core.durations import Duration
from ensloc.core.validation import Count, Section, Text, unquoted

# Arguments of dask-jobqueue that are about Python objects, or that `jobs` replaces.
_NOT_PASSED_ON = {"scheduler", "job_cls", "loop", "asynchronous", "scheduler_cls"}
_NOT_PASSED_ON |= {"n_workers", "host", "dashboard_address", "silence_logs"}
# Those that it computes with.
_NUMBERS = {"cores", "processes", "job_cpu", "ncpus", "mem"}


class OwnClusterSettings(Section):
    """A cluster that ensloc starts."""

    dashboard: bool | int = False
    """Whether to serve Dask's dashboard on loopback, or its port."""

    @field_validator("dashboard", mode="before")
    @classmethod
    def _switch_or_port(cls, value: Any) -> Any:
        if not isinstance(value, bool) and value not in range(1024, 65536):
            raise ValueError("give true, false, or a port from 1024 to 65535")
        return value


class LocalSettings(OwnClusterSettings):
    """Worker processes on this machine."""

    kind: Literal["local"] = "local"
    workers: Count | None = None
    """How many worker processes. By default, one for each core, up to 8 and up to one for each 2 GB
    of memory."""


class SchedulerSettings(Section):
    """A Dask scheduler that is already running."""

    kind: Literal["scheduler"]
    address: Text | None = None
    """The scheduler's address, such as tcp://127.0.0.1:8786."""
    scheduler_file: Text | None = None
    """The file in which the scheduler has left its address."""
    queue_timeout: Duration = timedelta(hours=2)
    """How long to wait for a first worker."""

    @model_validator(mode="after")
    def _one_way_to_connect(self) -> Self:
        if (self.address is None) == (self.scheduler_file is None):
            raise ValueError("give either the scheduler's address or its scheduler_file")
        return self


class BatchSettings(OwnClusterSettings):
    """Workers in a batch system's jobs. Any key beyond these is passed on to dask-jobqueue."""

    model_config = ConfigDict(extra="allow")

    kind: str
    jobs: Count = 1
    """How many jobs to keep in the queue."""
    queue_timeout: Duration = timedelta(hours=2)
    """How long to wait for a worker before giving up."""
    idle_timeout: Duration = timedelta(minutes=5)
    """How long jobs may have nothing to do before they are given back."""

    @classmethod
    def known_keys(cls) -> list[str]:
        # These are slow to import, and seldom needed.
        from ensloc.runtime.cluster.batch.jobqueue import Job, JobQueueCluster
        from ensloc.runtime.cluster.batch.systems import JOB_CLASSES

        (kind,) = get_args(cls.model_fields["kind"].annotation)
        _, jobqueue_job = JOB_CLASSES[kind].__bases__
        keys = []
        for jobqueue_class in (jobqueue_job, Job, JobQueueCluster):
            for name, parameter in signature(jobqueue_class).parameters.items():
                if name not in _NOT_PASSED_ON and parameter.kind is not Parameter.VAR_KEYWORD:
                    keys.append(name)
        with_hyphens = [key.replace("_", "-") for key in keys]  # as jobqueue.yaml spells them
        return [*cls.model_fields, *keys, *with_hyphens]

    @property
    def jobqueue_options(self) -> dict[str, Any]:
        extra_keys = self.model_extra or {}
        options = {key.replace("-", "_"): value for key, value in extra_keys.items()}
        return options | {key: unquoted(options[key]) for key in _NUMBERS & options.keys()}


class SlurmSettings(BatchSettings):
    kind: Literal["slurm"]


class PbsSettings(BatchSettings):
    kind: Literal["pbs"]


class LsfSettings(BatchSettings):
    kind: Literal["lsf"]


class SgeSettings(BatchSettings):
    kind: Literal["sge"]


Cluster = Annotated[
    LocalSettings | SlurmSettings | PbsSettings | LsfSettings | SgeSettings | SchedulerSettings,
    Field(discriminator="kind"),
]
