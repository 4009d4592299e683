import numpy as np
import pytest
import xarray as xr

from ensloc import column_statistics, m15
from ensloc.core.statistics.sums import Sums
from ensloc.methods.m15.vertical import fit_m15

RHO = 0.6


def pair_statistics(size, transform=lambda values: values):
    noise = np.random.default_rng(size).standard_normal((200, 2, 8000))
    noise[:, 1] = RHO * noise[:, 0] + np.sqrt(1 - RHO**2) * noise[:, 1]
    ensemble = xr.Dataset({"T": (("member", "level", "x"), transform(noise))})
    return column_statistics(ensemble, size=size)


@pytest.mark.parametrize("size", [5, 10, 40])
def test_gaussian_data_gives_the_theoretical_factors(size):
    factor = m15(pair_statistics(size))[0, :, 0]
    assert factor[0, 0] == pytest.approx((size - 1) / (size + 1), abs=0.004)
    assert factor[0, 1] == pytest.approx(RHO**2 / (RHO**2 + (1 + RHO**2) / (size - 1)), abs=0.005)


def test_skewed_data_gives_the_monte_carlo_optimum_and_not_the_gaussian_one():
    statistics = pair_statistics(10, np.square)  # chi-squared: variance 2, covariance 2ρ²
    true_covariance = 2 * np.array([[1, RHO**2], [RHO**2, 1]])
    optimum = true_covariance**2 / (statistics["sum_cov2"] / statistics["count"])[0, :, 0]
    np.testing.assert_allclose(m15(statistics)[0, :, 0], optimum, atol=0.01)
    assert optimum[0, 0] < 9 / 11 - 0.3


def test_the_method_has_a_unit_diagonal_and_never_sees_the_reference():
    statistics = pair_statistics(10)
    raw = m15(statistics).to_numpy()[0, :, 0]
    blind = statistics.assign({name: 0 * statistics[name] for name in statistics if "ref" in name})
    factor = fit_m15(Sums.from_dataset(blind)).factor[0, :, 0]
    expected = raw[0, 1] / np.sqrt(raw[0, 0] * raw[1, 1])
    np.testing.assert_allclose(factor, [[1, expected], [expected, 1]])
