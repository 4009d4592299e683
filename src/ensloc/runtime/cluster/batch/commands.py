"""A batch system's commands. Arguments go to them as a list, and never through a shell."""

import os
import subprocess
from collections.abc import Sequence

_PATIENCE_SECONDS = 120
# The user's defaults that would hide jobs, spare them, or keep a command from returning.
_MISLEADING_VARIABLES = ("SQUEUE_", "SCANCEL_", "SBATCH_WAIT", "SBATCH_ARRAY_INX")
_QUIET_WORKERS = "DASK_LOGGING__DISTRIBUTED"


class CommandError(Exception):
    """A command failed. It is no RuntimeError, since dask-jobqueue hides those as it cancels."""


def run_command(command: Sequence[str], stdin: str = "") -> str:
    """What the command prints, if it succeeds in time."""
    try:
        finished = subprocess.run(
            command,
            input=stdin,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
            env=_environment(),
            start_new_session=True,  # a second Ctrl-C must not stop the cancelling
        )
    except subprocess.TimeoutExpired:
        raise CommandError(f"{command[0]} timed out after {_PATIENCE_SECONDS} s") from None
    except OSError as error:
        raise CommandError(f"cannot run {command[0]}: {error}") from error
    if finished.returncode:
        complaint = " ".join((finished.stderr.strip() or finished.stdout).split())
        raise CommandError(f"{command[0]} failed: {complaint.rstrip('.')}")
    return finished.stdout


def _environment() -> dict[str, str]:
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_MISLEADING_VARIABLES)
    }
    # The terminal is kept quiet, but a job inherits this, and its log has to say why it failed.
    if environment.get(_QUIET_WORKERS) == "critical":
        del environment[_QUIET_WORKERS]
    return environment
