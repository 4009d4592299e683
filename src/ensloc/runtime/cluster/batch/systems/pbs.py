"""PBS Professional, OpenPBS and Torque."""

import getpass
import re
from pathlib import Path

from ensloc.runtime.cluster.batch.commands import run_command
from ensloc.runtime.cluster.batch.job import ListedJob, Phase, WorkerJob, clock_seconds
from ensloc.runtime.cluster.batch.jobqueue import PBSJob

_STATES: dict[str, tuple[Phase, str]] = {
    "Q": ("waiting", "queued"),
    "H": ("waiting", "held"),
    "W": ("waiting", "waiting"),
    "S": ("waiting", "suspended"),
    "R": ("running", "running"),
    "E": ("ended", "exiting"),
    "F": ("ended", "finished"),
    "C": ("ended", "completed"),
}


class PbsWorkerJob(WorkerJob, PBSJob):
    TITLE = "PBS"
    PROGRAMS = ("qsub", "qselect", "qstat", "qdel")
    DIRECTIVE = "#PBS"
    ID_VARIABLE = "PBS_JOBID"
    NAME_OPTION = "-N"
    WALLTIME_OPTION = "walltime"
    LOG_OPTION = "-o|-e"
    ARRAY_OPTION = "-J|-t"

    job_id_regexp = r"(?m)^(?P<job_id>\d+(?:\.[A-Za-z][\w.-]*)?)\s*$"

    def submit_arguments(self, name: str, logs: Path | None) -> list[str]:
        arguments = ["-N", name, "-r", "n"]
        if logs:
            arguments += ["-j", "oe", "-o", f"{logs}/"]  # PBS names the file after the job
        return arguments

    @staticmethod
    def walltime_seconds(walltime: str) -> int | None:
        """Read ``s``, ``m:s`` or ``h:m:s``."""
        return clock_seconds(walltime, (3600, 60, 1))

    @classmethod
    def list_jobs(cls, name: str, cluster: str) -> list[ListedJob]:
        server = ["-q", f"@{cluster}"] if cluster else []
        selected = run_command(["qselect", "-u", getpass.getuser(), "-N", name, *server])
        ids = re.findall(cls.job_id_regexp, selected)
        if not ids:
            return []
        listing = run_command(["qstat", "-f", *ids])
        jobs = []
        for job, letter in re.findall(r"(?ms)^Job Id: (\S+).*?^ +job_state = (\w)", listing):
            jobs.append(ListedJob(job, *_STATES.get(letter, ("waiting", f"in state {letter}"))))
        return jobs

    def _job_id_from_submit_output(self, out: str) -> str:
        for queue in self.directive_values("-q"):
            self.cluster = queue.partition("@")[2]  # as in `queue@server`
        return super()._job_id_from_submit_output(out)
