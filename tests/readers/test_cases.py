"""Small synthetic ensembles in the forms that users have reported, each with its right value."""

import numpy as np
import pytest
from ruamel.yaml import YAML

from ensloc import InputError, open_ensemble
from support.needs import grib_library, real_file

TEMPERATURES = [282.787, 258.908]  # of the first member and column, at 850 and 500 hPa


def open_case(name, **changes):
    if name.startswith(("grib", "icon")):
        grib_library()
    folder = real_file(f"cases/{name}")
    study = YAML(typ="safe").load(folder / "study.yaml")
    keys = study["input"] | {"levels": study.get("levels")} | changes
    return open_ensemble(folder / keys.pop("path"), **keys)


def first_column(name, **changes):
    return open_case(name, **changes).isel(cycle=0, member=0, column=0)


@pytest.mark.parametrize(
    ("name", "changes", "labels", "columns"),
    [
        ("cam-p0-hpa", {}, "T", 12),
        ("cdo-hybrid-sp", {}, "T", 12),
        ("fv3-history-tiles", {}, "T", 72),
        ("fv3-restart", {}, "TQ", 12),
        ("fv3-restart", {"variables": None}, "TQUV", 12),
        ("grib-bz2", {}, "T", 12),
        ("grib-lagged", {"lagged": ["3h", "6h"]}, "T", 12),
        ("icon-file-per-level", {}, "T", 12),
        ("interface-pressure", {}, "T", 12),
        ("interface-pressure", {"pressure": None}, "T", 12),
        ("members-in-one-file", {}, "T", 12),
        ("mpas-jedi", {}, "TQU", 12),
        ("staggered-winds", {}, "TU", 12),
        ("ufs-bottom-up", {}, "TQUV", 12),
        ("wrf-pressure-diagnostics", {}, "TU", 12),
        ("wrf-pressure-diagnostics", {"variables": None, "pressure": None}, "TU", 12),
        ("wrf-regridded", {"levels": [850, 500]}, "TQ", 12),
        ("wrf-thm-only", {}, "TQ", 12),
        ("wrf-thm-only", {"variables": None}, "TQUV", 12),
    ],
)
def test_the_temperature(name, changes, labels, columns):
    opened = open_case(name, **changes)
    assert dict(opened.sizes) == {"cycle": 1, "member": 6, "level": 2, "column": columns}
    assert "".join(opened).startswith(labels)
    np.testing.assert_allclose(opened["T"][0, 0, :, 0], TEMPERATURES, atol=2e-3)


def test_the_humidity():
    assert float(first_column("mixing-ratio-grams")["Q"][0]) == pytest.approx(0.0073695, abs=1e-7)
    assert float(first_column("mpas-jedi")["Q"][0]) == pytest.approx(0.00749, abs=1e-5)
    state = first_column("wrf-dart-state")
    assert (list(state), state.sizes["level"]) == (list("TQUV"), 8)
    assert float(state["Q"][0]) == pytest.approx(0.01078, abs=1e-5)


def test_the_levels():
    levels = open_case("grib-fractional-hpa")["level"].data.tolist()
    assert levels == [1013.2, 1000, 962.5, 850, 500, 7.5, 2, 1.5, 0.4]
    assert open_case("wrf-regridded")["level"].data[0] == pytest.approx(965, abs=5)


def test_the_place_on_a_rotated_grid():
    column = first_column("rotated-pole")
    place = [column["latitude"], column["longitude"]]
    np.testing.assert_allclose(place, [53.488, -4.181], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("um-pp", {}, r"em01\.pp: it is in the Met Office's PP format.*Iris"),
        ("grib-lagged", {}, r"time-lagged.*input\.lagged: \[3h, 6h\]"),
        ("interface-pressure", {"pressure": "thickness"}, "thickness.*interface_pressure"),
    ],
)
def test_the_message(name, changes, message):
    with pytest.raises(InputError, match=message):
        open_case(name, **changes)
