"""SLURM's own commands. Arguments go to them as a list, and never through a shell."""

import getpass
import subprocess
from collections.abc import Collection, Iterable

from ensloc.runtime.cluster.connection import ClusterError

_PATIENCE_SECONDS = 120


def submit(script: str, options: Iterable[str]) -> str:
    """Submit a job script, and return the job's id."""
    answer = _call(["sbatch", "--parsable", *options], script)
    last_line = answer.strip().splitlines()[-1]  # "id" or "id;cluster"
    return last_line.partition(";")[0]


def queued(name_ending: str) -> dict[str, str]:
    """The state, in words and by id, of the user's live jobs whose names have this ending."""
    listing = _call(["squeue", "--noheader", f"--user={getpass.getuser()}", "--format=%i|%T|%r|%j"])
    states = {}
    for line in listing.splitlines():
        if line.endswith(name_ending):
            job, state, reason, _name = line.split("|", 3)
            states[job] = state.lower()
            if reason != "None":
                states[job] += f" ({reason})"
    return states


def cancel(jobs: Collection[str]) -> None:
    if jobs:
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
