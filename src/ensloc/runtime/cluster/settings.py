"""The ``cluster`` key of a study file or an experiment file."""

from datetime import timedelta
from inspect import Parameter, signature
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ensloc.core.durations import Duration
from ensloc.core.validation import Count, Section, Text

# Arguments of dask-jobqueue that are about Python objects, or that `jobs` replaces.
_NOT_PASSED_ON = {"self", "scheduler", "job_cls", "loop", "asynchronous", "scheduler_cls"}
_NOT_PASSED_ON |= {"n_workers", "host", "dashboard_address", "silence_logs"}


class LocalSettings(Section):
    """Worker processes on this machine."""

    kind: Literal["local"] = "local"
    workers: Count | None = None


class SchedulerSettings(Section):
    """A Dask scheduler that is already running."""

    kind: Literal["scheduler"]
    address: Text | None = None
    scheduler_file: Text | None = None
    queue_timeout: Duration = timedelta(hours=2)

    @model_validator(mode="after")
    def _one_way_to_connect(self) -> Self:
        if (self.address is None) == (self.scheduler_file is None):
            raise ValueError("give either the scheduler's address or its scheduler_file")
        return self


class SlurmSettings(Section):
    """Workers in SLURM jobs. Any key beyond these is passed on to dask-jobqueue."""

    model_config = ConfigDict(extra="allow")

    kind: Literal["slurm"]
    jobs: Count = 1
    queue_timeout: Duration = timedelta(hours=2)

    @classmethod
    def known_keys(cls) -> list[str]:
        from ensloc.runtime.cluster import jobqueue  # slow to import, and seldom needed

        keys = []
        for jobqueue_class in (jobqueue.SLURMJob, jobqueue.Job, jobqueue.JobQueueCluster):
            for name, parameter in signature(jobqueue_class.__init__).parameters.items():
                if name not in _NOT_PASSED_ON and parameter.kind is not Parameter.VAR_KEYWORD:
                    keys.append(name)
        with_hyphens = [key.replace("_", "-") for key in keys]  # as jobqueue.yaml spells them
        return [*cls.model_fields, *keys, *with_hyphens]

    @property
    def jobqueue_options(self) -> dict[str, Any]:
        extra_keys = self.model_extra or {}
        return {key.replace("-", "_"): value for key, value in extra_keys.items()}


Cluster = Annotated[LocalSettings | SlurmSettings | SchedulerSettings, Field(discriminator="kind")]
