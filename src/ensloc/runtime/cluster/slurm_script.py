"""The job script: dask-jobqueue's, with paths quoted and a lifetime within the wall time."""

import re
import shlex
import sys
from typing import Any

import dask.config

from ensloc.runtime.cluster.connection import ON_LOOPBACK
from ensloc.runtime.cluster.jobqueue import SLURMJob

WORKER_PREFIX = "slurm-"  # then the job's id


def setting(options: dict[str, Any], key: str) -> Any:
    """A key of dask-jobqueue: from the study file, or else from the user's ``jobqueue.yaml``."""
    section = options.get("config_name") or "slurm"
    configured = dask.config.get(f"jobqueue.{section}.{key}", None)
    return configured if options.get(key) is None else options[key]


class WorkerJob(SLURMJob):
    """dask-jobqueue joins the worker's command with spaces, whatever is in its words."""

    def __init__(self, scheduler: str, name: str, security: Any = None, **options: Any) -> None:
        arguments = ["--no-dashboard", "--dashboard-address", ON_LOOPBACK]
        arguments += _lifetime(setting(options, "walltime"))
        if security:
            files = security.get_tls_config_for_role("worker")
            for key in ("ca_file", "cert", "key"):
                arguments += [f"--tls-{key.replace('_', '-')}", shlex.quote(files[key])]
        # The user's own come last, and so win.
        options["worker_extra_args"] = arguments + list(setting(options, "worker_extra_args") or [])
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
    """Read SLURM's ``m``, ``m:s``, ``h:m:s``, ``d-h``, ``d-h:m`` or ``d-h:m:s``."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", str(walltime))
    if not found:
        return None
    parts = [int(part) for part in found[2].split(":")]
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    return (
        int(found[1] or 0) * 86400 + sum(p * u for p, u in zip(parts, units, strict=False)) or None
    )


def _lifetime(walltime: object) -> list[str]:
    """Retire in good time, and not all at once, so that finished work is handed over."""
    if not (seconds := walltime_seconds(walltime)):
        return []
    seconds = max(seconds, 60)  # SLURM counts in whole minutes
    margin = min(max(seconds // 10, 20), 300)
    return ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 4}s"]


def _quote_but_for_variables(path: str) -> str:
    """``$TMPDIR`` has to be expanded on the node; all else stays text."""
    parts = re.split(r"(\$\w+|\$\{\w+\})", re.sub(r"^~(?=/|$)", "$HOME", path))
    return "".join(f'"{p}"' if index % 2 else shlex.quote(p) for index, p in enumerate(parts) if p)
