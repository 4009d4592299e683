"""Levels, and the proof that what is built on them does not depend on their being pressures."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ensloc import InputError, column_statistics
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import COORDINATES, HEIGHT, PRESSURE, Levels
from ensloc.core.vertical.regridding import matrix_onto
from ensloc.methods.registry import named
from support.ensembles import columns

SCALE_HEIGHT = HEIGHT.scale_height


def height_of(pressure):
    """In an isothermal atmosphere, where any distance in m is SCALE_HEIGHT times that in ln p."""
    return SCALE_HEIGHT * np.log(1000 / np.asarray(pressure))


@pytest.fixture
def both_sums():
    """The sums of one ensemble: on pressures, and on the equivalent heights."""
    on_pressures = columns(members=80, levels=8, count=10)
    heights = HEIGHT.levels(height_of(on_pressures["level"]))
    on_heights = on_pressures.assign_coords(level=heights.to_labels())
    return [
        Sums.from_dataset(column_statistics(ensemble, size=10))
        for ensemble in (on_pressures, on_heights)
    ]


def test_sums_keep_their_coordinate(both_sums):
    on_pressures, on_heights = both_sums
    assert on_pressures.levels.coordinate == PRESSURE
    assert on_heights.levels.coordinate == HEIGHT
    assert_array_equal(on_heights.sum_r_ref, on_pressures.sum_r_ref)
    assert_allclose(on_heights.levels.distances, SCALE_HEIGHT * on_pressures.levels.distances)
    labelled = (on_heights + on_heights - on_heights).to_dataset(["T", "Q"])
    assert_array_equal(labelled["sum_r2"], on_pressures.sum_r2)
    for dimension in ("ref_level", "level"):
        attributes = labelled[dimension].attrs
        assert attributes == {"units": "m", "standard_name": "altitude", "positive": "up"}


@pytest.mark.parametrize("name", ["GC", "GCLEV"])
def test_a_tuned_half_width_is_in_the_distance_of_the_coordinate(both_sums, name):
    on_pressures, on_heights = (named(name).fit_to_sums(sums) for sums in both_sums)
    assert_allclose(on_heights.half_width, SCALE_HEIGHT * on_pressures.half_width, rtol=1e-5)
    assert_allclose(on_heights.factor, on_pressures.factor, atol=1e-5)


@pytest.mark.parametrize("name", ["TAPER-GC", "TAPER-EXP"])
def test_a_fitted_taper_is_the_same_on_heights(both_sums, name):
    on_pressures, on_heights = (named(name).fit_to_sums(sums) for sums in both_sums)
    assert np.ptp(on_pressures.factor) > 0.5
    assert_allclose(on_heights.factor, on_pressures.factor, atol=1e-9)


def test_a_method_that_is_defined_in_pressure_refuses_heights(both_sums):
    _, on_heights = both_sums
    with pytest.raises(InputError, match="defined in pressure"):
        named("DWD").fit_to_sums(on_heights)


def test_regridding_is_the_same_on_heights(both_sums):
    on_pressures, on_heights = both_sums
    factor = named("SINGLE").fit_to_sums(on_pressures).factor
    targets = [875, 610, 500, 215]
    by_pressure = on_pressures.levels.weights_onto(PRESSURE.levels(targets))
    by_height = on_heights.levels.weights_onto(HEIGHT.levels(height_of(targets)))
    assert_allclose(matrix_onto(factor, by_height), matrix_onto(factor, by_pressure), atol=1e-12)


def test_interpolation_is_the_same_on_heights():
    random = np.random.default_rng(0)
    pressure = np.sort(random.uniform(50, 1000, (3, 7, 600)), axis=1)
    pressure[0, 3, :50] = np.nan
    field = random.standard_normal(pressure.shape)
    targets = np.geomspace(40, 1050, 9)
    (expected,) = PRESSURE.interpolate([field], pressure, targets)
    (interpolated,) = HEIGHT.interpolate([field], height_of(pressure), height_of(targets))
    assert 0.2 < np.isnan(expected).mean() < 0.8
    assert_allclose(interpolated, expected, atol=1e-9)


def test_the_top_height_is_reached_despite_single_precision():
    heights = np.float32([0, 20_000.1]).reshape(1, 2, 1)
    assert float(heights.max()) < 20_000.1
    field = np.array([1.0, 2]).reshape(1, 2, 1)
    (interpolated,) = HEIGHT.interpolate([field], heights, [0, 20_000.1, 20_001])
    assert_array_equal(interpolated.ravel(), [1, 2, np.nan])


def test_levels_know_which_way_is_up():
    pressures = [500, 850, 200]
    assert_array_equal(PRESSURE.levels(pressures).bottom_up, [1, 0, 2])
    assert_array_equal(HEIGHT.levels(height_of(pressures)).bottom_up, [1, 0, 2])


def test_nearness_and_range_go_by_distance():
    levels = PRESSURE.levels([1000, 100])
    assert levels.nearest(400) == 0  # a factor of 2.5 away, against 4
    assert HEIGHT.levels([1000, 100]).nearest(400) == 1
    assert_array_equal(PRESSURE.levels([1001, 1000.01, 300, 99]).within(levels), [0, 1, 1, 0])


def test_weights_skip_a_level_that_is_not_known():
    levels = PRESSURE.levels([800, 400, 200])
    weights = levels.weights_onto(PRESSURE.levels([900, 400]), np.array([True, False, True]))
    assert_allclose(weights, [[1, 0, 0], [0.5, 0, 0.5]])


def test_a_bare_level_is_a_pressure():
    levels = Levels.from_labels(xr.DataArray([850, 500], dims="level"))
    assert levels.in_words() == "850, 500 hPa"
    assert levels.equals(PRESSURE.levels([850, 500]))
    assert not levels.equals(HEIGHT.levels([850, 500]))


@pytest.mark.parametrize("coordinate", COORDINATES.values(), ids=COORDINATES)
def test_every_coordinate_is_read_back_from_its_labels(coordinate):
    levels = coordinate.levels([1, 2, 5])
    labelled = xr.Dataset(coords={"level": levels.to_labels()})
    assert Levels.from_labels(labelled["level"]).equals(levels)


@pytest.mark.parametrize(
    ("key", "numbers", "words"),
    [
        ("pressure", "0.5", "0.5 in ln p"),
        ("height", "400 to 900", "400 to 900 m"),
        ("depth", "44", "44 m"),
        ("level-upwards", "3.5", "3.5 levels"),
        ("level-downwards", "1", "1 level"),
    ],
)
def test_a_distance_reads_as_people_say_it(key, numbers, words):
    assert COORDINATES[key].distance_in_words(numbers) == words
