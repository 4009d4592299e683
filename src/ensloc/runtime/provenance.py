"""What every stored result records of its making: when, where and with which versions."""

import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

from pydantic import BaseModel, Field

from ensloc.core.errors import InputError

FORMAT_VERSION = 1
_PACKAGES = "ensloc prefect dask distributed dask-jobqueue xarray zarr numpy scipy numba netCDF4"


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return uuid4().hex[:12]


@cache
def versions() -> dict[str, str]:
    """Of Python, and of the packages that a result depends on."""
    packages = {name: version(name) for name in _PACKAGES.split()}
    return packages | {"python": platform.python_version()}


class WorkerRecord(BaseModel, frozen=True):
    """Where some work was done."""

    host: str
    slurm_job_id: str | None = None


class StageRecord(BaseModel):
    """One execution of a stage. Its result is up to date while its ``key`` is the wanted one."""

    id: str = Field(default_factory=new_id)
    key: dict[str, Any]
    started: datetime
    seconds: float
    flow_run_id: str | None
    workers: list[WorkerRecord]
    versions: dict[str, str] = Field(default_factory=versions)


def check_format(version: int, path: Path) -> None:
    """Refuse a file that was written in a newer format."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this ensloc reads up to {FORMAT_VERSION}. "
            "Upgrade ensloc, or choose another output."
        )
