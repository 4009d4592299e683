import numpy as np
import pytest
import xarray as xr

from ensloc.core.statistics.sec_table import sec_corrected, sec_table
from support.needs import real_file


@pytest.mark.parametrize("size", [5, 10, 20, 40, 80, 200])
def test_matches_darts_table_within_its_monte_carlo_noise(size):
    tables = xr.load_dataset(real_file("reference/sampling_error_correction_table.nc"))
    dart = tables.sel(ens_sizes=size)
    ours = sec_table(size)
    # DART has half a million samples a bin.
    np.testing.assert_allclose(ours.true_mean, dart["true_corr_mean"], atol=0.006 / np.sqrt(size))
    np.testing.assert_allclose(ours.alpha, dart["alpha"], atol=0.01 if size < 10 else 0.004)


def test_a_size_that_dart_lacks_approaches_the_normal_limit():
    table = sec_table(1000)
    r = table.centres[110:190]
    beta = r**2 / (((1 - r**2) ** 2 + r**2 * (1 - r**2)) / 1000 + 0.01**2 / 12)
    np.testing.assert_allclose(table.alpha[110:190], beta / (1 + beta), atol=1e-3)


@pytest.mark.parametrize("size", [4, 40])
def test_the_correction_shrinks_keeps_the_sign_and_leaves_one_alone(size):
    r = np.linspace(-1, 1, 2001)
    corrected = sec_corrected(r, size)
    assert (abs(corrected) <= abs(r)).all()
    assert (corrected * r >= 0).all()
    np.testing.assert_allclose(corrected[[0, 1000, -1]], [-1, 0, 1])
    table = sec_table(size)
    np.testing.assert_allclose(corrected[1505], table.alpha[150] * table.true_mean[150])
