import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from support.exports import LEVELS, ODD_NAME, FinishedStudy
from support.needs import require

METHODS = "RAW SINGLE ALL GC GCLEV DWD SEC SEC+GC SINGLE-PSD ALL-PSD TAPER-GC TAPER-EXP"


@pytest.fixture(scope="session")
def study(tmp_path_factory, shared_cluster):
    """With horizontal lengths, for the subsamples' size."""
    return FinishedStudy(
        tmp_path_factory.mktemp("export"),
        name=ODD_NAME,
        cluster=shared_cluster,
        sampling={"size": 10, "reference": "held-out"},
        methods=[*METHODS.split(), "MAP"],
        m15={"pairs": 500, "repeats": 1, "max_separation": 400, "target_size": 10},
    )


@pytest.fixture(scope="session")
def folded(tmp_path_factory, shared_cluster):
    """Without lengths. It leaves out each cycle in turn, has two sizes, and an empty level."""
    return FinishedStudy(
        tmp_path_factory.mktemp("folded"),
        cluster=shared_cluster,
        input={"variables": {"T": "t", "=NO": "q"}},
        levels=[1000, *LEVELS[::2].tolist()],
        sampling={"size": [8, 20]},
        verify="leave-one-out",
        methods=["SELF", "GC", "ALL-PSD", "GGF"],
        regions={"south": {"latitude": [0, 3]}},
    )


@pytest.fixture(scope="session")
def fortran(tmp_path_factory):
    require(shutil.which("gfortran"), "gfortran on the PATH")
    program = tmp_path_factory.mktemp("fortran") / "readers"
    source = Path(__file__).with_name("readers.f90")
    subprocess.run(["gfortran", "-o", program, source], check=True)
    return program


@pytest.fixture(autouse=True)
def _keep_signal_handlers(monkeypatch):
    """The command runs in this process, and would take over its signals."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)
