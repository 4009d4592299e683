"""The fitted function, its fit and its acceptance, on raw functions that are made up."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.sparse.csgraph import dijkstra

from ensloc.core.vertical import PRESSURE
from ensloc.methods.m15.acceptance import LevelStatus, accept
from ensloc.methods.m15.fit import ProfileCost, Profiles, fit_profiles, fitted_localization
from ensloc.methods.m15.paths import shortest_paths
from ensloc.methods.m15.raw import ClassStatus, RawLocalization, raw_localization
from ensloc.methods.m15.repeats import LengthEstimator
from ensloc.methods.m15.taper import vertical_taper

LEVELS = PRESSURE.levels([200, 250, 300, 400, 500, 600, 700, 850, 925])
HEIGHT = LEVELS.positions
DISTANCE = 10.0 * np.arange(14)
TRUE = Profiles(
    *(np.interp(HEIGHT, HEIGHT[[0, -1]], e) for e in [(50, 20), (0.4, 0.2), (0.9, 0.6)])
)
FUNCTION = fitted_localization(TRUE, DISTANCE, HEIGHT)


def test_the_paths_are_those_that_dijkstra_finds():
    horizontal, vertical = np.exp(np.random.default_rng(0).normal([[3], [-1]], 0.8, (2, 9)))
    nodes = list(product(range(len(DISTANCE)), range(len(HEIGHT))))
    graph = np.zeros((len(nodes), len(nodes)))
    for (a, (k, z)), (b, (m, y)) in product(enumerate(nodes), repeat=2):
        if max(abs(k - m), abs(z - y)) == 1:
            graph[a, b] = np.hypot(
                (DISTANCE[k] - DISTANCE[m]) / horizontal[[z, y]].mean(),
                (HEIGHT[z] - HEIGHT[y]) / vertical[[z, y]].mean(),
            )
    length, _ = shortest_paths(DISTANCE, HEIGHT, horizontal, vertical)
    np.testing.assert_allclose(length.reshape(len(nodes), -1).T, dijkstra(graph, indices=range(9)))
    np.testing.assert_allclose(length, length.swapaxes(1, 2))


def test_lengths_are_daley_lengths():
    profiles = Profiles(np.full(2, 80.0), np.full(2, 0.3), np.array([0.9, 0.4]))
    function = fitted_localization(profiles, np.array([0, 0.1]), np.array([0, 1e-3]))
    assert 0.1 / np.sqrt(2 * (1 - function[1, 0, 0] / 0.9)) == pytest.approx(80, rel=1e-3)
    assert 1e-3 / np.sqrt(2 * (1 - function[0, 0, 1] / 0.6)) == pytest.approx(0.3, rel=1e-3)


def test_the_gradient_is_that_of_the_cost():
    random = np.random.default_rng(0)
    cost = ProfileCost(FUNCTION, np.ones_like(FUNCTION), DISTANCE**1.1, HEIGHT)
    at = np.log(TRUE)[:, ::2].ravel() + random.normal(0, 0.3, 15)
    expected = approx_fprime(at, lambda x: cost(x)[0], 1e-7)
    np.testing.assert_allclose(cost(at)[1], expected, rtol=1e-3, atol=1e-5)


def test_known_profiles_are_recovered_with_the_levels_in_any_order():
    order = np.random.default_rng(0).permutation(len(HEIGHT))
    raw = FUNCTION[:, *np.ix_(order, order)]
    found = fit_profiles(raw, np.ones_like(raw), DISTANCE, HEIGHT[order])
    np.testing.assert_allclose(found, np.array(TRUE)[:, order], rtol=0.01)


def test_a_zigzag_is_smoothed_and_a_peak_is_kept():
    def refitted(horizontal):
        raw = fitted_localization(TRUE._replace(horizontal=horizontal), DISTANCE, HEIGHT)
        return fit_profiles(raw, np.ones_like(raw), DISTANCE, HEIGHT).horizontal

    assert np.ptp(refitted(30 + 3.0 * (-1) ** np.arange(9))) < 2
    peak = 20 + 20 * np.sin(np.linspace(0, np.pi, 9)) ** 2
    np.testing.assert_allclose(refitted(peak), peak, rtol=0.12)


@pytest.mark.parametrize(
    ("count", "cov", "true", "var_var", "status"),
    [
        (10, 0.5, 0.6, 1, ClassStatus.VALID),
        (0, 0.5, 0.6, 1, ClassStatus.NO_PAIRS),
        (10, 0.5, 0.6, -0.1, ClassStatus.NEGATIVE_VARIANCE_PRODUCT),
        (10, 0.95, 0.6, 1, ClassStatus.BELOW_SQUARED_MEAN),
        (10, 0, -0.01, 1, ClassStatus.BELOW_SQUARED_MEAN),
        (10, 0.5, 1.1, 1, ClassStatus.ABOVE_ONE),
    ],
)
def test_each_consistency_test(count, cov, true, var_var, status):
    sums = count * np.array([1, 0, cov, 1, true, var_var, 3], dtype=float).reshape(7, 1, 1, 1)
    raw = raw_localization(sums, np.zeros(1))
    assert raw.status.item() == status
    np.testing.assert_equal(raw.localization.item(), np.nan if status else true)


def test_each_acceptance_test():
    def rejected(raw, pairs, profiles=TRUE):
        status = accept(RawLocalization(raw, None, pairs, DISTANCE), profiles, HEIGHT, 1000)
        return {level: LevelStatus(each).name for level, each in enumerate(status) if each}

    def with_value(array, place, value):
        array = array.copy()
        array[place] = value
        return array

    pairs = np.full_like(FUNCTION, 1000)
    assert rejected(with_value(FUNCTION, np.s_[2:], np.nan), pairs) == {}
    assert rejected(FUNCTION, with_value(pairs, np.s_[0, 0, 0], 0)) == {0: "NO_SPREAD"}
    assert rejected(FUNCTION, with_value(pairs, np.s_[1, 3, 4], 999)) == {3: "TOO_FEW_PAIRS"}
    assert rejected(with_value(FUNCTION, np.s_[1, 5, 4], np.nan), pairs) == {5: "INCONSISTENT"}
    assert rejected(with_value(FUNCTION, np.s_[:, 6], 0.2), pairs) == {6: "POOR_FIT"}
    flat = TRUE._replace(horizontal=with_value(TRUE.horizontal, 0, 300))
    assert rejected(fitted_localization(flat, DISTANCE, HEIGHT), pairs, flat) == {0: "NO_DECAY"}


def test_a_level_needs_half_of_the_repeats_and_takes_only_those():
    def repeat(stretch, thin_levels):
        profiles = TRUE._replace(horizontal=stretch * TRUE.horizontal)
        true = fitted_localization(profiles, DISTANCE, HEIGHT)
        count = np.full_like(true, 1000)
        count[0, thin_levels, thin_levels] = 999
        means = np.broadcast_arrays(1, DISTANCE[:, np.newaxis, np.newaxis], 0, 1, true, 1, 3)
        return count * np.array(means)

    stretches = np.linspace(0.8, 1.25, 10)
    thin = [[2, 6]] * 5 + [[6]] + [[]] * 4
    lengths = LengthEstimator(DISTANCE, LEVELS, 1000, None).lengths(
        np.array([repeat(*each) for each in zip(stretches, thin, strict=True)])
    )
    assert lengths.accepted[[0, 2, 6]].tolist() == [10, 5, 4]
    assert lengths.status[[0, 2, 6]].tolist() == [0, 0, LevelStatus.TOO_FEW_PAIRS]
    bands = np.array([lengths.p10, lengths.median, lengths.p90])
    found = bands[:, 0] / TRUE.horizontal
    np.testing.assert_allclose(found[:, 0], np.percentile(stretches, [10, 50, 90]), rtol=0.01)
    np.testing.assert_allclose(found[:, 2], np.percentile(stretches[5:], [10, 50, 90]), rtol=0.01)
    assert np.isnan(bands[..., 6]).all()


def test_the_taper_has_a_unit_diagonal_and_the_mean_for_two_variables():
    gap = np.where(np.arange(9) == 4, np.nan, 1)
    other = Profiles(*(gap * np.array(TRUE._replace(vertical=2 * TRUE.vertical))))
    factor = vertical_taper([TRUE, other], HEIGHT).factor
    np.testing.assert_allclose(np.einsum("vlvl->vl", factor), [np.ones(9), gap])
    np.testing.assert_allclose(factor[0, :, 1], (factor[0, :, 0] + factor[1, :, 1]) / 2)
    assert factor[0, 0, 0, 2] < factor[0, 0, 1, 2] == factor[1, 2, 0, 0] < factor[1, 0, 1, 2]


def test_two_distant_levels_still_give_their_vertical_length():
    height = np.log([500, 850])
    true = Profiles(np.array([30.0, 40]), np.full(2, 0.28), np.full(2, 0.8))
    raw = fitted_localization(true, DISTANCE, height)
    assert raw[0, 0, 1] < 0.15
    np.testing.assert_allclose(
        fit_profiles(raw, np.ones_like(raw), DISTANCE, height), true, rtol=0.01
    )
