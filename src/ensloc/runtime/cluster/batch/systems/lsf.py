"""IBM Spectrum LSF."""

import re
import shlex
from pathlib import Path

from ensloc.runtime.cluster.batch.commands import CommandError, run_command
from ensloc.runtime.cluster.batch.job import ListedJob, Phase, WorkerJob, clock_seconds
from ensloc.runtime.cluster.batch.jobqueue import LSFJob

_STATES: dict[str, tuple[Phase, str]] = {
    "PEND": ("waiting", "pending"),
    "RUN": ("running", "running"),
    "UNKWN": ("running", "out of contact"),
    "DONE": ("ended", "done"),
    "EXIT": ("ended", "exited"),
    "ZOMBI": ("ended", "killed"),
}
_NO_JOBS = re.compile(r"is not found|No (\w+ )?job found")


class LsfWorkerJob(WorkerJob, LSFJob):
    TITLE = "LSF"
    PROGRAMS = ("bsub", "bjobs", "bkill")
    DIRECTIVE = "#BSUB"
    ID_VARIABLE = "LSB_JOBID"
    NAME_OPTION = "-J"
    WALLTIME_OPTION = "-W(?!e)"
    LOG_OPTION = "-oo?|-eo?(?= )"
    ARRAY_OPTION = r"-J \S+(?=\[)"

    job_id_regexp = r"Job <(?P<job_id>\d+)> is submitted"

    def submit_arguments(self, name: str, logs: Path | None) -> list[str]:
        arguments = ["-J", name, "-rn"]
        if logs:
            arguments += ["-o", f"{logs}/%J.log"]
        return arguments

    @staticmethod
    def walltime_seconds(walltime: str) -> int | None:
        """Read ``m`` or ``h:m``."""
        return clock_seconds(walltime, (3600, 60))

    @classmethod
    def list_jobs(cls, name: str, cluster: str) -> list[ListedJob]:
        try:
            listing = run_command(["bjobs", "-a", "-noheader", "-J", name, "-o", "jobid stat"])
        except CommandError as error:
            if _NO_JOBS.search(str(error)):
                return []
            raise
        return [
            ListedJob(job, *_STATES.get(state, ("waiting", f"in state {state}")))
            for job, state in re.findall(r"(?m)^ *(\d+) +([A-Z]+) *$", listing)
        ]

    async def _submit_job(self, script_filename: str) -> str:
        """dask-jobqueue's own goes through a shell, and throws away why a job was refused."""
        command = shlex.split(self.submit_command)
        if self.use_stdin:
            return await self._call(command, self.job_script())
        return await self._call([*command, script_filename])
