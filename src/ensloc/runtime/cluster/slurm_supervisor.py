"""Keep a run's SLURM jobs queued or running.

dask-jobqueue only logs a rejected ``sbatch``, and does not notice a job that dies unconnected.
"""

import re
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from ensloc.runtime.cluster import slurm_commands as slurm
from ensloc.runtime.cluster.connection import ClusterError
from ensloc.runtime.cluster.slurm_ownership import job_name_ending
from ensloc.runtime.cluster.slurm_script import WORKER_PREFIX
from ensloc.runtime.output import OutputFolder
from ensloc.runtime.progress import Note, announce

_SECONDS_BETWEEN_LOOKS = 5
_FAILED_STARTS_PER_JOB = 3  # how many in a row may end without connecting
_LOG_LINES_SHOWN = 5


class JobSupervisor:
    """Submits ``job_count`` jobs, and another for each one that ends."""

    def __init__(
        self, cluster: Any, job_count: int, job_name: str, output: OutputFolder, logs: Path
    ) -> None:
        self._cluster = cluster
        self._job_count = job_count
        self._logs = logs
        self._name_ending = job_name_ending(output)
        self._script: str = cluster.job_script()
        self._sbatch_options = [f"--job-name={job_name}{self._name_ending}", "--no-requeue"]
        if not re.search(r"^#SBATCH +(-o|--output)", self._script, re.MULTILINE):
            escaped_logs = str(logs).replace("%", "%%")
            self._sbatch_options.append(f"--output={escaped_logs}/%j.log")
        self._states: dict[str, str] = {}  # of the live jobs, by id
        self._ever_connected: set[str] = set()
        self._failed_starts = 0
        self._last_look = time.monotonic()

    def top_up(self) -> None:
        """Submit as many jobs as are lacking."""
        while len(self._states) < self._job_count:
            job = slurm.submit(self._script, self._sbatch_options)
            self._states[job] = "submitted"

    def tend(self, _tasks_left: int) -> str:
        """Replace the jobs that have ended, and say how many are in which state."""
        connected = self._connected_jobs()
        if connected - self._ever_connected:
            self._ever_connected |= connected
            self._failed_starts = 0
        # While every job is connected there is nothing to ask SLURM.
        unconnected = set(self._states) - connected
        if unconnected and time.monotonic() > self._last_look + _SECONDS_BETWEEN_LOOKS:
            self._last_look = time.monotonic()
            self._replace_ended_jobs()
        counts = Counter(self._states.values())
        return "SLURM jobs: " + ", ".join(f"{count} {state}" for state, count in counts.items())

    def _connected_jobs(self) -> set[str]:
        """The ids in the workers' names, which are like ``slurm-ID`` or ``slurm-ID-PROCESS``."""
        workers = list(self._cluster.scheduler_info["workers"].values())  # another thread edits it
        names = [str(worker["name"]) for worker in workers]
        return {name.removeprefix(WORKER_PREFIX).partition("-")[0] for name in names}

    def _replace_ended_jobs(self) -> None:
        live = self._states
        with suppress(ClusterError):  # a busy controller will answer next time
            live = slurm.queued(self._name_ending)
        for job in set(self._states) - set(live):
            if job not in self._ever_connected:
                self._failed_starts += 1
            if self._failed_starts >= _FAILED_STARTS_PER_JOB * self._job_count:
                log = self._end_of_log(job)
                raise ClusterError(f"SLURM jobs keep ending before they connect. {log}")
            announce(Note(f"SLURM job {job} has ended; submitting another."))
        self._states = {job: live[job] for job in self._states if job in live}
        self.top_up()

    def _end_of_log(self, job: str) -> str:
        log = self._logs / f"{job}.log"
        text = log.read_text(errors="replace").strip() if log.is_file() else ""
        if not text:
            return f"Job {job} left no log."
        last_lines = text.splitlines()[-_LOG_LINES_SHOWN:]
        return "\n".join([f"{log} ends:", *last_lines])
