"""Workers in SLURM jobs.

dask-jobqueue runs the scheduler and writes the job script. The jobs are submitted and watched
here, because it only logs a rejected ``sbatch`` and does not notice a job that dies unconnected.
"""

import logging
import os
import re
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Client, Security

from ensloc.core.errors import InputError
from ensloc.runtime.atomic import scratch_beside
from ensloc.runtime.cluster import slurm_commands as slurm
from ensloc.runtime.cluster.connection import (
    ALLOWED_FAILURES,
    ON_LOOPBACK,
    ClusterError,
    Connection,
)
from ensloc.runtime.cluster.jobqueue import SLURMCluster
from ensloc.runtime.cluster.settings import SlurmSettings
from ensloc.runtime.cluster.slurm_ownership import job_name_ending, owning_jobs
from ensloc.runtime.cluster.slurm_script import WORKER_PREFIX, WorkerJob, setting
from ensloc.runtime.output import SLURM_LOGS, OutputFolder
from ensloc.runtime.progress import Note, announce
from ensloc.runtime.settings.run_file import RunFile

_SECONDS_BETWEEN_LOOKS = 5
_STILLBORN_PER_JOB = 3  # jobs in a row that may end without connecting
_CLUSTER_KEYS = ("name", "security", "scheduler_options", "shared_temp_directory")


def check_slurm(settings: SlurmSettings, owner: RunFile) -> None:
    """Refuse at once what could not make a job."""
    options = settings.jobqueue_options
    for key in ("cores", "memory"):
        if setting(options, key) is None:
            raise InputError(f"{owner.file}: cluster.{key} is required, here or in jobqueue.yaml.")
    for key in ("queue", "account", "walltime", "job_mem"):
        if "\n" in str(setting(options, key)):
            raise InputError(f"{owner.file}: cluster.{key} has several lines. Give one.")
    if not isinstance(options.get("security", True), bool):
        raise InputError(f"{owner.file}: cluster.security must be true or false.")
    try:
        job_options = {key: value for key, value in options.items() if key not in _CLUSTER_KEYS}
        WorkerJob("", "", **job_options).job_script()  # type: ignore[no-untyped-call]
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise InputError(
            f"{owner.file}: dask-jobqueue refuses the keys of cluster: {error}"
        ) from None
    if not shutil.which("sbatch"):
        raise InputError(
            f"{owner.file}: cluster.kind is slurm, but there is no sbatch on this machine. "
            "Run on a login node, or use kind: local."
        )


@contextmanager
def slurm_cluster(
    settings: SlurmSettings, owner: RunFile, output: OutputFolder
) -> Iterator[Connection]:
    check_slurm(settings, owner)
    options = settings.jobqueue_options
    scheduler_options = {
        "dashboard": False,
        "dashboard_address": ON_LOOPBACK,
        "allowed_failures": ALLOWED_FAILURES,
    } | dict(setting(options, "scheduler_options") or {})
    log_directory = setting(options, "log_directory")
    logs = (
        owner.resolve(os.path.expandvars(log_directory))
        if log_directory
        else output.folder / SLURM_LOGS
    )
    logs.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        security = None
        if options.get("security", "tcp" not in str(options.get("protocol"))):
            shared = setting(options, "shared_temp_directory")
            folder = owner.resolve(os.path.expandvars(shared)) if shared else output.folder
            security = _temporary_security(stack.enter_context(scratch_beside(folder / "tls")))
        cluster = SLURMCluster(
            **options | {"security": security, "scheduler_options": scheduler_options},
            job_cls=WorkerJob,  # type: ignore[arg-type]
            silence_logs=logging.getLogger("distributed").getEffectiveLevel(),
        )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.enter_context(owning_jobs(output))
        name = f"{options.get('job_name') or 'ensloc'}{job_name_ending(output)}"
        jobs = _Jobs(cluster, settings.jobs, name, output, logs)
        jobs.top_up()
        yield Connection(client, settings.queue_timeout, jobs.tend, settings.jobs)


def _temporary_security(folder: Path) -> Security:
    """A certificate for this run alone, in files that only its owner can read."""
    made: Any = Security.temporary()
    folder.mkdir(mode=0o700, parents=True)
    cert, key = folder / "cert.pem", folder / "key.pem"
    for file, content in ((cert, made.tls_ca_file), (key, made.tls_worker_key)):
        file.touch(mode=0o600)
        file.write_text(content)
    files: dict[str, Any] = {"tls_ca_file": str(cert)}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": str(cert), f"tls_{role}_key": str(key)}
    return Security(require_encryption=True, **files)


class _Jobs:
    """Keeps the wanted number of jobs queued or running."""

    def __init__(
        self, cluster: Any, wanted: int, name: str, output: OutputFolder, logs: Path
    ) -> None:
        self._cluster, self._wanted, self._logs = cluster, wanted, logs
        self._ending = job_name_ending(output)
        self._script: str = cluster.job_script()
        self._options = [f"--job-name={name}", "--no-requeue"]
        if not re.search(r"^#SBATCH +(-o|--output)", self._script, re.MULTILINE):
            self._options.append(f"--output={str(logs).replace('%', '%%')}/%j.log")
        self._states: dict[str, str] = {}  # of the live jobs, by id
        self._have_connected: set[str] = set()
        self._stillborn = 0
        self._last_look = time.monotonic()

    def top_up(self) -> None:
        while len(self._states) < self._wanted:
            self._states[slurm.submit(self._script, self._options)] = "submitted"

    def tend(self) -> str:
        names = [
            str(worker["name"]) for worker in list(self._cluster.scheduler_info["workers"].values())
        ]
        connected = {name.removeprefix(WORKER_PREFIX).partition("-")[0] for name in names}
        if connected - self._have_connected:
            self._have_connected |= connected
            self._stillborn = 0
        # While every job is connected there is nothing to ask SLURM.
        if (
            set(self._states) - connected
            and time.monotonic() > self._last_look + _SECONDS_BETWEEN_LOOKS
        ):
            self._last_look = time.monotonic()
            self._replace_lost()
        states = Counter(self._states.values())
        return "SLURM jobs: " + ", ".join(f"{count} {state}" for state, count in states.items())

    def _replace_lost(self) -> None:
        live = self._states
        with suppress(ClusterError):  # a busy controller will answer next time
            live = slurm.queued(self._ending)
        for job in set(self._states) - set(live):
            self._stillborn += job not in self._have_connected
            if self._stillborn >= _STILLBORN_PER_JOB * self._wanted:
                raise ClusterError(f"SLURM jobs keep ending before they connect. {self._tail(job)}")
            announce(Note(f"SLURM job {job} has ended; submitting another."))
        self._states = {job: live[job] for job in self._states if job in live}
        self.top_up()

    def _tail(self, job: str) -> str:
        log = self._logs / f"{job}.log"
        lines = log.read_text(errors="replace").strip().splitlines() if log.is_file() else []
        return "\n".join([f"{log} ends:", *lines[-5:]]) if lines else f"Job {job} left no log."
