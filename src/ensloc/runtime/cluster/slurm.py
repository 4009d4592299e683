"""Workers in SLURM jobs.

dask-jobqueue runs the scheduler and writes the job script. ``JobSupervisor`` submits the jobs.
"""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import Client, Security

from ensloc.core.errors import InputError
from ensloc.runtime.atomic import scratch_beside
from ensloc.runtime.cluster.connection import (
    ALLOWED_FAILURES,
    ON_LOOPBACK,
    Connection,
)
from ensloc.runtime.cluster.jobqueue import SLURMCluster
from ensloc.runtime.cluster.settings import SlurmSettings
from ensloc.runtime.cluster.slurm_ownership import owning_jobs
from ensloc.runtime.cluster.slurm_script import WorkerJob, setting
from ensloc.runtime.cluster.slurm_supervisor import JobSupervisor
from ensloc.runtime.output import SLURM_LOGS, OutputFolder
from ensloc.runtime.settings.run_file import RunFile

# The keys that dask-jobqueue gives to its cluster, and not to a job.
_CLUSTER_KEYS = ("name", "security", "scheduler_options", "shared_temp_directory")


def check_slurm(settings: SlurmSettings, run_file: RunFile) -> None:
    """Refuse at once what could not make a job."""
    options = settings.jobqueue_options
    for key in ("cores", "memory"):
        if setting(options, key) is None:
            raise InputError(
                f"{run_file.file}: cluster.{key} is required, here or in jobqueue.yaml."
            )
    for key in ("queue", "account", "walltime", "job_mem"):
        if "\n" in str(setting(options, key)):
            raise InputError(f"{run_file.file}: cluster.{key} has several lines. Give one.")
    if not isinstance(options.get("security", True), bool):
        raise InputError(f"{run_file.file}: cluster.security must be true or false.")
    try:
        job_options = {key: value for key, value in options.items() if key not in _CLUSTER_KEYS}
        WorkerJob("", "", **job_options).job_script()  # type: ignore[no-untyped-call]
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise InputError(
            f"{run_file.file}: dask-jobqueue refuses the keys of cluster: {error}"
        ) from None
    if not shutil.which("sbatch"):
        raise InputError(
            f"{run_file.file}: cluster.kind is slurm, but there is no sbatch on this machine. "
            "Run on a login node, or use kind: local."
        )


@contextmanager
def slurm_cluster(
    settings: SlurmSettings, run_file: RunFile, output: OutputFolder
) -> Iterator[Connection]:
    """Start a scheduler here and submit the jobs. They are cancelled at the end."""
    check_slurm(settings, run_file)
    options = settings.jobqueue_options
    scheduler_options = {
        "dashboard": False,
        "dashboard_address": ON_LOOPBACK,
        "allowed_failures": ALLOWED_FAILURES,
    }
    scheduler_options.update(setting(options, "scheduler_options") or {})
    logs = _folder_setting(options, "log_directory", run_file) or output.folder / SLURM_LOGS
    logs.mkdir(parents=True, exist_ok=True)
    asks_for_tcp = "tcp" in str(options.get("protocol"))
    with ExitStack() as stack:
        security = None
        if options.get("security", not asks_for_tcp):
            shared = _folder_setting(options, "shared_temp_directory", run_file) or output.folder
            certificate_folder = stack.enter_context(scratch_beside(shared / "tls"))
            security = _temporary_security(certificate_folder)
        cluster_options = options | {"security": security, "scheduler_options": scheduler_options}
        cluster = SLURMCluster(
            **cluster_options,
            job_cls=WorkerJob,  # type: ignore[arg-type]
            silence_logs=logging.getLogger("distributed").getEffectiveLevel(),
        )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.enter_context(owning_jobs(output))
        job_name = options.get("job_name") or "ensloc"
        supervisor = JobSupervisor(cluster, settings.jobs, job_name, output, logs)
        supervisor.top_up()
        yield Connection(client, settings.queue_timeout, supervisor.tend, settings.jobs)


def _folder_setting(options: dict[str, Any], key: str, run_file: RunFile) -> Path | None:
    folder = setting(options, key)
    if not folder:
        return None
    return run_file.resolve(os.path.expandvars(folder))


def _temporary_security(folder: Path) -> Security:
    """A certificate for this run alone, in files that only its owner can read."""
    in_memory: Any = Security.temporary()
    folder.mkdir(mode=0o700, parents=True)
    cert = folder / "cert.pem"
    key = folder / "key.pem"
    for file, content in ((cert, in_memory.tls_ca_file), (key, in_memory.tls_worker_key)):
        file.touch(mode=0o600)
        file.write_text(content)
    files: dict[str, Any] = {"tls_ca_file": str(cert)}
    for role in ("client", "scheduler", "worker"):
        files[f"tls_{role}_cert"] = str(cert)
        files[f"tls_{role}_key"] = str(key)
    return Security(require_encryption=True, **files)
