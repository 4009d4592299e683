"""SLURM's own commands. Arguments go to them as a list, and never through a shell."""

import getpass
import subprocess
from collections.abc import Iterable

from ensloc.runtime.cluster.connection import ClusterError

_PATIENCE_SECONDS = 120


def submit(script: str, options: Iterable[str]) -> str:
    """Submit a job script, and return the job's id."""
    answer = _call(["sbatch", "--parsable", *options], script)
    return answer.strip().splitlines()[-1].partition(";")[0]


def queued(name_ending: str) -> dict[str, str]:
    """The user's live jobs whose names end so: each one's id, and its state in words."""
    listing = _call(["squeue", "--noheader", f"--user={getpass.getuser()}", "--format=%i|%T|%r|%j"])
    rows = (line.split("|", 3) for line in listing.splitlines() if line.endswith(name_ending))
    return {
        job: state.lower() + (f" ({reason})" if reason != "None" else "")
        for job, state, reason, _ in rows
    }


def cancel(jobs: Iterable[str]) -> None:
    if jobs := list(jobs):
        _call(["scancel", "--quiet", *jobs])


def _call(command: list[str], stdin: str = "") -> str:
    try:
        finished = subprocess.run(
            command,
            input=stdin,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
            start_new_session=True,  # a second Ctrl-C must not stop scancel
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ClusterError(f"Cannot run {command[0]}: {error}") from error
    if finished.returncode:
        raise ClusterError(f"{command[0]} failed: {finished.stderr.strip()}")
    return finished.stdout
