"""Skip a test whose requirement is absent, but fail it in CI, where nothing may be."""

import os
import shutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[2]
_DATA = REPOSITORY.parent / "shared" / "data"


def require(is_there, what):
    if not is_there:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def real_file(name):
    require(_DATA.is_dir(), "the real test files in ../shared/data")
    return _DATA / name


def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "Chromium on the PATH")
    return path


def private_slurm():
    # Never a site's own: these tests cancel jobs and drain the queue.
    require(os.environ.get("WITH_SLURM"), "a private SLURM: infra/slurm/with-slurm make test")


def grib_library():
    require(find_spec("eccodes"), "the extra grib")
    return import_module("eccodes")


def atmosphere_model():
    require(find_spec("jcm"), "the extra gcm")
