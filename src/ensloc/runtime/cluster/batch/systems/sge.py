"""Grid Engine and its descendants."""

import getpass
from pathlib import Path
from xml.etree import ElementTree

from ensloc.runtime.cluster.batch.commands import CommandError, run_command
from ensloc.runtime.cluster.batch.job import ListedJob, Phase, WorkerJob, clock_seconds
from ensloc.runtime.cluster.batch.jobqueue import SGEJob

# A state is several letters. The first of these that it holds decides.
_STATES: dict[str, tuple[Phase, str]] = {
    "d": ("ended", "being deleted"),
    "E": ("ended", "in error"),  # it would stay in the queue, and never run
    "s": ("waiting", "suspended"),
    "S": ("waiting", "suspended"),
    "r": ("running", "running"),
    "t": ("running", "starting"),
    "h": ("waiting", "held"),
    "q": ("waiting", "queued"),
}


class SgeWorkerJob(WorkerJob, SGEJob):
    TITLE = "SGE"
    PROGRAMS = ("qsub", "qstat", "qdel")
    DIRECTIVE = "#$"
    ID_VARIABLE = "JOB_ID"
    NAME_OPTION = "-N"
    WALLTIME_OPTION = "h_rt"
    LOG_OPTION = "(?:-o|-e)(?= )"
    ARRAY_OPTION = "-t(?= )"

    # With -terse, it is the id alone.
    job_id_regexp = r"(?m)^(?:Your job )?(?P<job_id>\d+)(?: \(.*\) has been submitted)?\s*$"

    def submit_arguments(self, name: str, logs: Path | None) -> list[str]:
        arguments = ["-N", name, "-r", "n"]
        if not self.directive_values("-S"):
            arguments += ["-S", "/bin/bash"]  # the default is csh, whatever the first line says
        if logs:
            arguments += ["-o", f":{logs}/$JOB_ID.log"]  # no host comes before the colon
        return arguments

    @staticmethod
    def walltime_seconds(walltime: str) -> int | None:
        """Read ``s`` or ``h:m:s``."""
        return clock_seconds(walltime, (3600, 60, 1))

    @classmethod
    def list_jobs(cls, name: str, cluster: str) -> list[ListedJob]:
        listing = run_command(["qstat", "-xml", "-u", getpass.getuser(), "-s", "prs"])
        start = listing.find("<job_info")
        end = listing.rfind("</job_info>") + len("</job_info>")
        try:
            root = ElementTree.fromstring(listing[start:end])
        except ElementTree.ParseError:
            raise CommandError(f"qstat printed no list of jobs: {listing[:200]!r}") from None
        return [
            ListedJob(job.findtext("JB_job_number", ""), *_meaning(job.findtext("state", "")))
            for job in root.iter("job_list")
            if job.findtext("JB_name") == name
        ]


def _meaning(state: str) -> tuple[Phase, str]:
    for letter, meaning in _STATES.items():
        if letter in state:
            return meaning
    return "waiting", f"in state {state}"
