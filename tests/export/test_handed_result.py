"""An export needs nothing but the result that it is handed: here one that exists only in memory."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ensloc.core.errors import InputError
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import PRESSURE
from ensloc.export.choices import make_request
from ensloc.export.exports import make_exports
from ensloc.export.options import ExportOptions
from ensloc.export.result import ExportableResult, HorizontalLengths, ResultIdentity
from ensloc.methods import registry
from ensloc.verification.folds import Folds
from support.heights import HEIGHT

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
