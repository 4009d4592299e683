"""What the first readers stored counts, unless they misread the files.

A misreading is staged: the study is run on files that say what those readers assumed, under their
number, and the files are then replaced by the real ones, with the same sizes and times.
"""

import os
import shutil

import numpy as np
import pytest

from ensloc.core.algorithms import ALGORITHMS, FIRST_INGEST
from support import layouts
from support.ensembles import CYCLES
from support.studies import StudyFolder

MISREAD = "an earlier version of ensloc misread its files"


def cam_ensemble(seed, p0_units="hPa", is_upside_down=False):
    dataset = layouts.cam()["a.nc"][["T", "PS", "hyam", "hybm"]]
    noise = np.random.default_rng(seed).normal(0, 1, (8, *layouts.T.shape))
    values = noise + (layouts.T[::-1] if is_upside_down else layouts.T)
    dataset["T"] = (("member", *dataset["T"].dims), values, layouts.K)
    return dataset.assign(P0=((), 1000.0, {"units": p0_units}))


@pytest.fixture
def stored(tmp_path, shared_cluster, monkeypatch):
    """Makes a study of two cycles whose files were read with these changes."""

    def make(**changes):
        keys = {"levels": [850, 300], "methods": ["RAW", "SINGLE"], "cluster": shared_cluster}
        study = StudyFolder(tmp_path, cycles=0, input={"check_values": False}, **keys)
        for seed, cycle in enumerate(CYCLES[:2]):
            study.deliver(cycle, cam_ensemble(seed, **changes))
        with monkeypatch.context() as patch:
            patch.setitem(ALGORITHMS, "ingest", FIRST_INGEST)
            study.run_stages()
        for seed, cycle in enumerate(CYCLES[:2]):
            before = study.data(cycle).stat()
            study.deliver(cycle, cam_ensemble(seed))
            assert study.data(cycle).stat().st_size == before.st_size
            os.utime(study.data(cycle), ns=(before.st_atime_ns, before.st_mtime_ns))
        study.set(input={"check_values": True})
        return study

    return make


def states(study):
    return {state for row in study.status().values() for state in row.states}


@pytest.mark.slow
def test_what_was_read_rightly_has_nothing_to_repeat(stored):
    study = stored()
    assert study.run_stages() == {}
    shutil.rmtree(study.folder / "data")
    assert states(study) == {"done"}


@pytest.mark.slow
def test_a_misread_study_is_computed_again_and_its_archived_cycles_never_count(stored):
    study = stored(p0_units="Pa ")
    study.data(CYCLES[0]).unlink()
    assert states(study) == {"out of date"}
    assert study.status()[CYCLES[1]].reason == MISREAD

    assert list(study.run_stages()) == [CYCLES[1]]
    assert list(study.findings.results) == [CYCLES[1]]
    assert study.status()[CYCLES[0]].reason == f"{MISREAD}; its input is gone"
    assert study.run_stages() == {}


@pytest.mark.slow
def test_a_column_that_is_upside_down_is_found_without_its_input(stored):
    study = stored(is_upside_down=True)
    shutil.rmtree(study.folder / "data")
    assert states(study) == {"out of date"}
