"""The mathematics of HYBRID, SCALES, PROFILE and LOCAL, against theory and plain versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from ensloc.methods.hybrid import HybridMoments, closed_form, perturbations, static_draws
from ensloc.methods.pair_moments import fit_half_width, pair_moments
from ensloc.methods.profile import horizontal_shape, trusted_factors
from ensloc.methods.scales import SmoothedMembers, split_into_bands
from support.exports import gaspari_cohn
from support.fields import bell

SITES = 16
APART = np.abs(np.subtract.outer(range(SITES), range(SITES)))


def simulated_hybrid(members, days=3000):
    """Each day has a correlation length and variances of its own, and S is only roughly right."""
    random = np.random.default_rng(members)
    spread = np.exp(0.2 * random.standard_normal((days, SITES)))
    length = 2 * np.exp(0.4 * random.standard_normal((days, 1, 1)))
    true = np.exp(-APART / length) * spread[:, np.newaxis] * spread[..., np.newaxis]
    states = np.linalg.cholesky(true) @ random.standard_normal((days, SITES, members))
    anomalies = perturbations(np.moveaxis(states, 2, 0))
    sampled = np.einsum("mdi,mdj->dij", anomalies, anomalies) / (members - 1)
    static = 0.8 * np.exp(-APART / 3)
    estimated = pair_moments(anomalies[..., np.newaxis], anomalies[..., np.newaxis, :])

    def by_class(values):
        return np.bincount(APART.ravel(), np.broadcast_to(values, true.shape).sum(axis=0).ravel())

    sums = estimated.true_square, sampled**2, sampled * static, static**2
    return HybridMoments(*map(by_class, sums)), sampled, static, true


@pytest.mark.parametrize("members", [8, 30])
def test_the_closed_form_is_what_direct_minimisation_finds(members):
    """It sees the members alone, and the minimisation the true covariances."""
    moments, sampled, static, true = simulated_hybrid(members)
    static_weight, localization = closed_form(moments)

    terms = [(sampled * (distance == APART)).ravel() for distance in range(SITES)]
    terms = np.array([*terms, np.broadcast_to(static, true.shape).ravel()])
    *direct_localization, direct_weight = np.linalg.solve(terms @ terms.T, terms @ true.ravel())
    assert direct_weight > 0.2
    assert static_weight == pytest.approx(direct_weight, abs=0.03)
    assert localization[:8] == pytest.approx(direct_localization[:8], abs=0.03)

    doubled = moments._replace(product=2 * moments.product, static_square=4 * moments.static_square)
    assert closed_form(doubled)[0] == pytest.approx(static_weight / 2)


def test_static_draws_pool_the_ensembles_that_have_values():
    random = np.random.default_rng(0)
    first, second = 5 + random.standard_normal((6, 4)), -3 + random.standard_normal((9, 4))
    second[2, 2] = first[0, 3] = second[0, 3] = np.nan
    draws = static_draws([first, second])
    pooled = (5 * np.cov(first[:, :2].T) + 8 * np.cov(second[:, :2].T)) / 13
    np.testing.assert_allclose((draws.T @ draws)[:2, :2], pooled)
    np.testing.assert_allclose(np.sum(draws[:, 2:] ** 2, axis=0), [first[:, 2].var(ddof=1), 0])
    np.testing.assert_allclose(draws.sum(axis=0), 0, atol=1e-12)


def test_bands_are_what_smoothing_each_remainder_gives():
    anomalies = perturbations(np.random.default_rng(0).standard_normal((5, 300)).cumsum(axis=1))

    def smooth(values, length):
        return gaussian_filter1d(values, length, axis=1, mode="wrap", truncate=6)

    lengths = 2 * np.sqrt(2) ** np.arange(9)
    smoothed = SmoothedMembers(lengths, np.array([7 + smooth(anomalies, each) for each in lengths]))
    large = smooth(anomalies, 13)
    middle = smooth(anomalies - large, 5)
    bands = split_into_bands(anomalies, smoothed, [13, 5])
    for band, expected in zip(bands, [large, middle, anomalies - large - middle], strict=True):
        assert np.std(band - expected) < 0.06 * expected.std()
    np.testing.assert_allclose(sum(bands), anomalies, atol=1e-12)


def test_a_taper_is_fitted_whatever_its_amplitude():
    distances = np.arange(0.0, 900, 40)
    squares = np.exp(-distances / 300)
    products = np.array([[0.6], [1]]) * gaspari_cohn(distances / np.array([[120], [700]])) * squares
    assert fit_half_width(distances, products, squares) == pytest.approx([120, 700], rel=0.03)
    assert np.isnan(fit_half_width(distances[:1], products[0, :1], squares[:1]))


def test_the_horizontal_shape_follows_the_correlation_lengths_of_each_group():
    distances = np.arange(0.0, 3000, 25)
    lengths = np.outer([1, 2, 2], np.geomspace(100, 200, 6))
    true_square = bell(distances, lengths[..., np.newaxis]) ** 2
    sampled_square = true_square + (1 + true_square) / 19
    same_group = np.array([[1, 0, 0], [0, 1, 1], [0, 1, 1]])
    shape = horizontal_shape(distances, true_square, sampled_square, same_group)
    np.testing.assert_allclose(shape, np.log2(lengths) - np.log2(lengths).mean(), atol=0.08)


@given(st.integers(2, 8), st.floats(0, 2), st.integers(0, 1000))
def test_factors_between_variables_stay_valid(variables, trust, seed):
    factors = np.triu(np.random.default_rng(seed).random((variables, variables)) ** 3, 1)
    trusted = trusted_factors(1 - factors - factors.T, trust).round(3)
    assert np.linalg.eigvalsh(trusted)[0] > 0
    assert (np.diag(trusted) == 1).all()
    assert trusted.min() >= 0
