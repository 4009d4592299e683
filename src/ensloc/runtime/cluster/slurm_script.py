"""The job script: dask-jobqueue's, with paths quoted and a lifetime within the wall time."""

import re
import shlex
import sys
from typing import Any

import dask.config

from ensloc.runtime.cluster.connection import ON_LOOPBACK
from ensloc.runtime.cluster.jobqueue import SLURMJob

WORKER_PREFIX = "slurm-"  # then the job's id
_VARIABLE = re.compile(r"(\$\w+|\$\{\w+\})")


def setting(options: dict[str, Any], key: str) -> Any:
    """A key of dask-jobqueue: from the study file, or else from the user's ``jobqueue.yaml``."""
    section = options.get("config_name") or "slurm"
    configured = dask.config.get(f"jobqueue.{section}.{key}", None)
    return configured if options.get(key) is None else options[key]


class WorkerJob(SLURMJob):
    """A job of Dask workers. It quotes paths, since dask-jobqueue only joins words with spaces."""

    def __init__(self, scheduler: str, name: str, security: Any = None, **options: Any) -> None:
        arguments = ["--no-dashboard", "--dashboard-address", ON_LOOPBACK]
        arguments += _lifetime(setting(options, "walltime"))
        if security:
            files = security.get_tls_config_for_role("worker")
            for key in ("ca_file", "cert", "key"):
                arguments += [f"--tls-{key.replace('_', '-')}", shlex.quote(files[key])]
        users_arguments = setting(options, "worker_extra_args") or []
        options["worker_extra_args"] = [*arguments, *users_arguments]  # the last ones win
        options["python"] = setting(options, "python") or shlex.quote(sys.executable)
        options["processes"] = setting(options, "processes") or setting(options, "cores")
        if folder := setting(options, "local_directory"):
            options["local_directory"] = _quote_but_for_variables(str(folder))
        # The job's name and log file are given to sbatch as arguments instead.
        options |= {"job_name": "ensloc", "log_directory": "."}
        skipped = setting(options, "job_directives_skip") or []
        options["job_directives_skip"] = [*skipped, "#SBATCH -J ", "#SBATCH -e ", "#SBATCH -o "]
        super().__init__(scheduler, f"{WORKER_PREFIX}$SLURM_JOB_ID", **options)  # type: ignore[no-untyped-call]


def walltime_seconds(walltime: object) -> int | None:
    """Read SLURM's ``m``, ``m:s``, ``h:m:s``, ``d-h``, ``d-h:m`` or ``d-h:m:s``.

    Anything else, and a time of zero, means that there is no limit.
    """
    match = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", str(walltime))
    if not match:
        return None
    days, clock = match.groups()
    numbers = [int(number) for number in clock.split(":")]
    starts_with_hours = days is not None or len(numbers) == 3
    units = (3600, 60, 1) if starts_with_hours else (60, 1)
    seconds = int(days or 0) * 86400
    seconds += sum(number * unit for number, unit in zip(numbers, units, strict=False))
    return seconds or None


def _lifetime(walltime: object) -> list[str]:
    """Arguments that retire workers early and one by one, so that their results are handed over."""
    seconds = walltime_seconds(walltime)
    if seconds is None:
        return []
    seconds = max(seconds, 60)  # SLURM counts in whole minutes
    margin = min(max(seconds // 10, 20), 300)
    return ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 4}s"]


def _quote_but_for_variables(path: str) -> str:
    """Quote a path for the shell, but let it expand a variable such as ``$TMPDIR`` on the node."""
    path = re.sub(r"^~(?=/|$)", "$HOME", path)
    quoted = ""
    for piece in _VARIABLE.split(path):
        if _VARIABLE.fullmatch(piece):
            quoted += f'"{piece}"'
        elif piece:
            quoted += shlex.quote(piece)
    return quoted
