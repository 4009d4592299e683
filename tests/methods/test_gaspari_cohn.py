from dataclasses import replace

import numpy as np
import pytest

from ensloc import column_statistics
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import PRESSURE
from ensloc.methods.gaspari_cohn import fit_dwd, fit_per_level, fit_uniform, nearest_half_width
from ensloc.methods.taper_shapes import gaspari_cohn
from support.ensembles import columns


def test_the_function_is_equation_4_10():
    z = np.linspace(1, 2, 11)
    far = z**5 / 12 - z**4 / 2 + 5 * z**3 / 8 + 5 * z**2 / 3 - 5 * z + 4 - 2 / (3 * z)
    np.testing.assert_allclose(gaspari_cohn(3 * z, 3), far, atol=1e-14)
    found = gaspari_cohn(np.array([0, -0.5, 1, 2, 9]), 1)
    np.testing.assert_allclose(found, [1, 263 / 384, 5 / 24, 0, 0])


def sums_whose_optimum_is(half_widths):
    sums = Sums.from_dataset(column_statistics(columns(levels=5), size=5))
    distance = np.log(sums.levels.values[:, None] / sums.levels.values)
    taper = gaspari_cohn(distance, np.reshape(half_widths, (-1, 1)))
    return replace(sums, sum_r_ref=sums.sum_r2 * taper[None, :, None, :])


def test_tuning_finds_known_half_widths():
    np.testing.assert_allclose(fit_uniform(sums_whose_optimum_is(0.7)).half_width, 0.7, rtol=1e-5)
    widths = [0.3, 0.5, 0.9, 2, 7]
    found = fit_per_level(sums_whose_optimum_is(widths)).half_width
    np.testing.assert_allclose(found, widths, rtol=1e-4)


def test_dwds_lengths_follow_the_reference_level():
    levels = np.array([1050, 1000, np.sqrt(300 * 1000), 300, 100])
    fitted = fit_dwd(replace(sums_whose_optimum_is(1), levels=PRESSURE.levels(levels)))
    lengths = np.array([0.075, 0.075, 0.2875, 0.5, 0.5])
    np.testing.assert_allclose(fitted.half_width, np.sqrt(10 / 3) * lengths)
    assert fitted.factor[0, 1, 0, 2] == 0 < fitted.factor[0, 2, 0, 1]


def test_the_nearest_half_width_is_found_only_where_there_is_decay():
    distance = np.linspace(0, 900, 50)
    assert nearest_half_width(distance, 1.4 * gaspari_cohn(distance, 300)) == pytest.approx(300)
    assert np.isnan(nearest_half_width(distance, np.ones(50)))
