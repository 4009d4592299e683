import numpy as np
import pytest

from ensloc.core.separation import Classes, Sphere
from ensloc.methods.elf.function import Elf, RawElf, fit_splines, raw_elf
from ensloc.methods.elf.sums import PriorPoints, draw_elf_pairs, elf_terms


def draw(rho, members, spread=1.0, count=600_000):
    root = np.linalg.cholesky([[1, rho], [rho, 1]])
    values = np.random.default_rng(0).standard_normal((count, members + 1, 2)) @ root.T
    return spread * values[:, 1:].mT, values[:, 0]


def elf_of(members, truth, error_variance):
    points = PriorPoints.of(members, truth)
    return raw_elf(elf_terms(points, points, np.array(error_variance)).sum(axis=1))[0, 1]


@pytest.mark.parametrize(("rho", "spread"), [(0.3, 1), (0.8, 1), (0.8, 0.7)])
def test_it_finds_the_known_optimum_and_inflates_too_small_a_spread(rho, spread):
    # For a weak observation, the gain is the sample covariance, whose moments are Wishart's.
    optimum = (spread**-2 + 1 / 10) * rho**2 / (rho**2 + (1 + rho**2) / 9)
    assert elf_of(*draw(rho, 10, spread), 1000.0) == pytest.approx(optimum, abs=0.02)
    assert (optimum > 1) == (spread < 1)


def test_it_is_eq_3_and_minimises_the_error_of_real_updates():
    (members, truth), o = draw(0.6, 8), 0.5
    (y, x), (true_y, true_x) = members.swapaxes(0, 1), truth.T
    p = y.var(axis=1, ddof=1)
    b, u = np.sum((x.T - x.mean(1)) * (y.T - y.mean(1)), axis=0) / 7 / p, 1 / (1 / p + 1 / o)
    first, second, error = (u / p - 1) * y.mean(axis=1), u / o, true_x - x.mean(axis=1)
    step = b * (first + second * true_y)
    found = elf_of(members, truth, o)
    assert found == pytest.approx(np.sum(error * step) / np.sum(step**2 + (b * second) ** 2 * o))
    real = b * (first + second * np.random.default_rng(1).normal(true_y, np.sqrt(o)))
    assert found == pytest.approx(np.polyfit(real, error, 1)[0], abs=0.01)


def test_the_z_test_leaves_about_one_in_twenty_of_unrelated_pairs():
    passed = []
    for values in np.random.default_rng(0).normal(size=(30, 1500, 20, 11)):
        points = PriorPoints.of(values[..., 1:], values[..., 0])
        elf = raw_elf(elf_terms(points, points, np.array(1e-3)).sum(axis=1))
        passed.append(elf[~np.eye(20, dtype=bool)] != 0)
    assert np.mean(passed) == pytest.approx(0.05, abs=0.015)


def test_points_that_are_missing_or_without_spread_do_not_count():
    members, truth = draw(0.6, 8, count=1000)
    expected = elf_of(members[300:], truth[300:], 1.0)
    members[:100, 0, 3], members[100:200, 1], truth[200:300, 1] = np.nan, 4.0, np.nan
    assert elf_of(members, truth, 1.0) == pytest.approx(expected)


@pytest.mark.parametrize("peak", [1, 1.6])
def test_the_splines_are_those_of_eq_6_and_7(peak):
    def spline(z, interval, weights):
        values = sum(w * np.maximum((j + 1) * interval - z, 0) ** 3 for j, w in enumerate(weights))
        return peak * values / values[0]

    far, high = np.linspace(0, 3000, 40), np.linspace(0, 3, 15)
    across, upwards = spline(far, 700, [-2, -1, 1]), spline(high, 0.8, [1, -1, 1])
    fitted = Elf(*fit_splines(RawElf(far, across), RawElf(high, upwards), inflating=peak > 1))
    np.testing.assert_allclose(
        fitted(far[:, np.newaxis], high), np.outer(across, upwards) / peak, atol=0.015
    )
    bound = fit_splines(RawElf(far, across), RawElf(high, upwards), inflating=False)
    assert [each(np.zeros(1))[0] for each in bound] == pytest.approx([1, 1])


def test_few_columns_are_held_by_drawing_fewer_pairs():
    sphere = Sphere.of(*(each.ravel() for each in np.mgrid[0:30:0.5, 0:30:0.5]))
    columns, pairs = draw_elf_pairs(sphere, Classes(60.0, 10), 4000, 500, np.random.default_rng(0))
    assert len(columns) <= 500
    ends = (sphere.position[columns[each]] for each in pairs[5][:2])
    np.testing.assert_allclose(np.linalg.norm(np.subtract(*ends), axis=1), 300, atol=31)
