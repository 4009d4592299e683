"""Every NetCDF file that ensloc writes, under the IOOS compliance checker."""

from functools import cache
from importlib.util import find_spec

import netCDF4
import pytest

from support.needs import require

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("export")]


def complaints(file):
    from compliance_checker.cf.cf import CF1_11Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with netCDF4.Dataset(file) as dataset:
        assert dataset.Conventions == "CF-1.11"
        results, crashes = suite.run_all(dataset, ["cf"])["cf"]
    assert not crashes
    assert sum(result.value[1] for result in results) > 20  # the checks that applied
    return [text for result in results if result.value[0] < result.value[1] for text in result.msgs]


def test_results_and_exports_follow_cf(study, folded, tmp_path, monkeypatch):
    require(find_spec("compliance_checker"), "the package compliance-checker")
    from compliance_checker.cf import util

    # The checker would parse its table of standard names again for each file.
    monkeypatch.setattr(util, "StandardNameTable", cache(util.StandardNameTable))
    study.export("netcdf", tmp_path / "repaired.nc", "--repair", "unit")
    study.export("netcdf", tmp_path / "taper.nc", "--method", "TAPER-BUMP")
    study.export("saber", tmp_path / "Lv.nc")
    study.export("dart", tmp_path)
    files = [*study.output.glob("*.nc"), *folded.output.glob("*.nc"), *tmp_path.glob("*.nc")]
    assert len(files) == 8
    for file in files:
        # CF recommends one vertical axis, after all others. A matrix over levels has two.
        others = [text for text in complaints(file) if "not in the recommended order" not in text]
        assert not others, file
