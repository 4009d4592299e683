"""An export needs nothing but the result that it is handed: here one that exists only in memory."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ensloc.core.errors import InputError
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import DEPTH, HEIGHT, LEVELS_UPWARDS, PRESSURE
from ensloc.export.choices import make_request
from ensloc.export.exports import make_exports
from ensloc.export.options import ExportOptions
from ensloc.export.result import ExportableResult, HorizontalLengths, ResultIdentity
from ensloc.methods import registry
from ensloc.study.report.use_it import export_rows
from ensloc.verification.folds import Folds

PROFILE = HorizontalLengths(np.array([100.0, 200, 600]), "A", "A's median over the variables")
ONE_LENGTH = HorizontalLengths(np.array(50.0), "B", "B's")


class HalvedCorrelations(ExportableResult):
    """Every sample correlation is 1, and every reference correlation ½."""

    identity = ResultIdentity("synthetic", "abc", datetime(2020, 1, 1, tzinfo=UTC), {})
    size = 10
    key_for_lengths = "a key"
    ranking = ("RAW", "SINGLE")
    folds = None
    horizontal_lengths = None

    def __init__(self, coordinate=PRESSURE, **lengths):
        self.variables = {"T": "K"}
        self.levels = coordinate.levels([850, 500, 300])
        self.horizontal_lengths = lengths
        ones = Sums.unpack(np.ones((12, 6)), self.levels, self.size)
        sums = replace(ones, sum_r_ref=ones.count / 2, sum_ref2=ones.count / 4)
        self.folds = Folds(sums, lambda: [sums])

    def factor(self, method, sums):
        return registry.named(method).fit_to_sums(sums).factor

    def scored_on(self, method):
        return "in-sample"


def test_a_perfect_factor_removes_the_whole_error():
    (export,) = make_exports([make_request(HalvedCorrelations(), "csv", ExportOptions())])
    assert export.reductions == {"as exported": pytest.approx(100)}
    (table,) = export.files(Path("a.csv")).values()
    assert "T,850.0,T,300.0,0.5,synthetic,SINGLE,10" in table.splitlines()


@pytest.mark.parametrize(
    ("to", "km"), [("gsi", [100, 200, 600]), ("bump", [600, 200, 100]), ("dart", [200] * 3)]
)
def test_the_first_diagnosis_gives_the_horizontal_lengths(to, km):
    request = make_request(HalvedCorrelations(a=PROFILE, b=ONE_LENGTH), to, ExportOptions())
    assert_allclose(request.horizontal_km, km)


def test_a_method_of_a_diagnosis_takes_its_lengths():
    diagnosis = registry.named("ELF").diagnosis
    result = HalvedCorrelations(a=PROFILE, **{diagnosis: ONE_LENGTH})
    result.ranking = ["ELF", "SINGLE"]
    assert_allclose(make_request(result, "gsi", ExportOptions()).horizontal_km, 50)


@pytest.mark.parametrize("to", ["gsi", "gsi-enkf", "scale-letkf"])
def test_a_system_that_is_defined_in_pressure_refuses_other_levels(to):
    with pytest.raises(InputError, match="cannot localize in height"):
        make_request(HalvedCorrelations(HEIGHT), to, ExportOptions())


def test_no_text_overflows_sabers_reader(tmp_path):
    """util/AtlasArrayUtil.cc of OOPS b2e6d27 copies each attribute of characters into 257 bytes.
    Compiled, it overflowed on cycle_results, and skips that now. Others still read it whole."""
    result = HalvedCorrelations()
    cycles = {f"2020010{day}T0000": "0123456789abcdef" for day in range(1, 10)}
    result.identity = result.identity._replace(study="x" * 257, cycle_results=cycles)
    (export,) = make_exports([make_request(result, "saber", ExportOptions())])
    export.files(tmp_path / "Lv.nc")[tmp_path / "Lv.nc"](tmp_path / "Lv.nc")
    with netCDF4.Dataset(tmp_path / "Lv.nc") as dataset:
        assert json.loads(dataset.cycle_results) == cycles
    with h5py.File(tmp_path / "Lv.nc") as file:
        for owner in (file, *file.values()):
            of_characters = [text for text in owner.attrs.values() if isinstance(text, bytes)]
            assert 0 < max(map(len, of_characters)) <= 256


@pytest.mark.parametrize("coordinate", [HEIGHT, DEPTH, LEVELS_UPWARDS])
def test_the_report_shows_the_formats_that_take_the_coordinate(coordinate):
    rows = {row.to: row for row in export_rows(HalvedCorrelations(coordinate))}
    assert {"saber", "bump", "saber-diffusion", "pdaf"} <= set(rows)
    assert ("gsi" in rows) == (coordinate == LEVELS_UPWARDS)
    assert "scale-letkf" not in rows
    assert all(np.isfinite(list(row.reductions.values())).all() for row in rows.values())
