import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ensloc
from ensloc.core.vertical import PRESSURE
from support.needs import real_file


def interpolate(values, pressure, targets):
    shaped = [np.array(array, dtype=float).reshape(1, -1, 1) for array in (values, pressure)]
    return PRESSURE.interpolate(shaped[:1], shaped[1], targets)[0].ravel()


@given(seed=st.integers(0, 999), top_first=st.booleans())
def test_matches_numpy_in_log_pressure_without_extrapolating(seed, top_first):
    random = np.random.default_rng(seed)
    pressure = np.sort(random.uniform(50, 1000, (3, 7, 4)), axis=1)
    values = random.standard_normal(pressure.shape)
    targets = random.uniform(40, 1050, 6)
    order = slice(None, None, 1 if top_first else -1)
    (interpolated,) = PRESSURE.interpolate([values[:, order]], pressure[:, order], targets)
    for member, column in np.ndindex(3, 4):
        known = np.log(pressure[member, :, column]), values[member, :, column]
        expected = np.interp(np.log(targets), *known, left=np.nan, right=np.nan)
        np.testing.assert_allclose(interpolated[member, :, column], expected, atol=1e-12)


def test_many_columns_of_all_magnitudes_with_gaps():
    random = np.random.default_rng(0)
    pressure = np.exp(np.sort(random.uniform(-7, 12, (1, 9, 1300)), axis=1))
    pressure[0, :, 600:1100] = np.nan
    targets = np.exp(np.linspace(-8, 13, 40))
    (interpolated,) = PRESSURE.interpolate([np.log(pressure)], pressure, targets)
    is_in = (pressure[0, 0] < targets[:, None]) & (targets[:, None] < pressure[0, -1])
    np.testing.assert_allclose(
        interpolated[0], np.where(is_in, np.log(targets)[:, None], np.nan), atol=1e-14
    )


def test_a_model_level_keeps_its_value_whatever_its_neighbours_hold():
    interpolated = interpolate([np.nan, 2, np.nan, 4], [900, 700, 500, 300], [700, 600, 300])
    np.testing.assert_array_equal(interpolated, [2, np.nan, 4])


def test_the_lowest_level_is_reached_despite_single_precision():
    pressure = np.float32([0.95, 0.5]).astype(float) * 1000
    assert pressure[0] < 950
    np.testing.assert_array_equal(interpolate([1, 2], pressure, [950, 950.01]), [1, np.nan])


def test_nothing_is_interpolated_across_a_missing_or_zero_pressure():
    (interpolated,) = PRESSURE.interpolate(
        [np.arange(10.0).reshape(2, 5, 1)],
        np.array([[np.nan, 800, np.nan, 400, 0]] * 2)[..., np.newaxis],
        [900, 800, 600, 400, 100],
    )
    np.testing.assert_array_equal(interpolated[0, :, 0], [np.nan, 1, np.nan, 3, np.nan])


def test_pressure_levels_may_come_in_any_order():
    interpolated = interpolate([5, 8, 2], [500, 800, 200], [200, 500, np.sqrt(500 * 800)])
    np.testing.assert_allclose(interpolated, [2, 5, 6.5])


def test_matches_fimex():
    levels = [850, 500, 300, 100, 50]  # fimex extrapolates at 1000 hPa
    ours = ensloc.open_ensemble(real_file("layouts/meps_hybrid.nc"), levels=levels)
    theirs = xr.load_dataset(real_file("reference/meps_hybrid_on_pressure.nc"))
    for label, name in {"Q": "specific_humidity_ml", "U": "x_wind_ml", "V": "y_wind_ml"}.items():
        expected = theirs[name].sel(pressure=levels).transpose("time", "ensemble_member", ...)
        assert expected.notnull().mean() > 0.8
        packing = theirs[name].encoding["scale_factor"]
        interpolated = ours[label].to_numpy().reshape(expected.shape)
        np.testing.assert_allclose(interpolated, expected, atol=packing, rtol=1e-6)
