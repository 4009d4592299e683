"""SLURM."""

import getpass
import re
from pathlib import Path

from ensloc.runtime.cluster.batch.commands import run_command
from ensloc.runtime.cluster.batch.job import ListedJob, Phase, WorkerJob
from ensloc.runtime.cluster.batch.jobqueue import SLURMJob

# A job may stay COMPLETING for hours, on a node that is in trouble.
_ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED", "NODE_FAIL"}
_ENDED |= {"OUT_OF_MEMORY", "PREEMPTED", "STAGE_OUT", "TIMEOUT"}


class SlurmWorkerJob(WorkerJob, SLURMJob):
    TITLE = "SLURM"
    PROGRAMS = ("sbatch", "squeue", "scancel")
    DIRECTIVE = "#SBATCH"
    ID_VARIABLE = "SLURM_JOB_ID"
    NAME_OPTION = "-J"
    WALLTIME_OPTION = "-t|--time(?=[ =])"
    LOG_OPTION = "-o|-e|--output|--error"
    ARRAY_OPTION = "-a|--array"

    # A line of its own, as with --parsable or, if a site's wrapper drops that, without.
    job_id_regexp = (
        r"(?m)^(?:Submitted batch job )?(?P<job_id>\d+)(?:(?:;| on cluster )(?P<cluster>\S+))?\s*$"
    )

    def submit_arguments(self, name: str, logs: Path | None) -> list[str]:
        arguments = ["--parsable", f"--job-name={name}", "--no-requeue"]
        if logs:
            escaped_logs = str(logs).replace("%", "%%")
            arguments.append(f"--output={escaped_logs}/%j.log")
        return arguments

    @staticmethod
    def walltime_seconds(walltime: str) -> int | None:
        """Read ``m``, ``m:s``, ``h:m:s``, ``d-h``, ``d-h:m`` or ``d-h:m:s``."""
        match = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime)
        if not match:
            return None
        days, clock = match.groups()
        numbers = [int(number) for number in clock.split(":")]
        starts_with_hours = days is not None or len(numbers) == 3
        units = (3600, 60, 1) if starts_with_hours else (60, 1)
        seconds = int(days or 0) * 86400
        seconds += sum(number * unit for number, unit in zip(numbers, units, strict=False))
        return seconds or None

    @classmethod
    def list_jobs(cls, name: str, cluster: str) -> list[ListedJob]:
        command = ["squeue", "--noheader", "--all", "--states=all", f"--user={getpass.getuser()}"]
        listing = run_command([*command, "--format=%i|%T|%r|%j", *_on(cluster)])
        jobs = []
        for line in listing.splitlines():
            fields = line.split("|", 3)
            if len(fields) == 4 and fields[3].endswith(name):
                job, state, reason, _ = fields
                words = state.lower() if reason == "None" else f"{state.lower()} ({reason})"
                jobs.append(ListedJob(job, _phase(state), words))
        return jobs

    @classmethod
    def cancel_arguments(cls, cluster: str) -> list[str]:
        return ["--quiet", *_on(cluster)]


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _phase(state: str) -> Phase:
    if state in _ENDED:
        return "ended"
    return "running" if state == "RUNNING" else "waiting"
