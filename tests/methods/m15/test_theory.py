"""The whole diagnosis against theory and Monte Carlo."""

from functools import cache

import numpy as np
import pytest

from ensloc import localization_lengths
from ensloc.methods.m15.fit import fit_profiles
from support.fields import SPACING, GaussianField, bell, gaussian_optimum

LEVELS = np.geomspace(950, 300, 11)
RHO = 0.7


def deepening_field():
    """Both correlation lengths double from the lowest level to the highest."""
    stretched = np.log2(np.linspace(1, 2, len(LEVELS)))
    vertical = bell(np.subtract.outer(stretched, stretched), 0.17)
    return GaussianField(LEVELS, np.linspace(15, 30, len(LEVELS)), vertical)


@pytest.mark.parametrize("members", [15, 60])
def test_gaussian_fields_give_the_theoretical_function_and_its_lengths(members):
    field = deepening_field()
    ensemble = field.draw(members, size=160).to_dataset(name="T")
    found = localization_lengths(ensemble, max_separation=130, repeats=1)
    found = found.sel(variable="T")
    distance = found["mean_separation"].to_numpy()
    theory = gaussian_optimum(field.correlation(distance), members)

    error = found["raw_localization"].to_numpy() - theory
    assert np.isfinite(error[theory > 0.2]).all()
    assert np.sqrt(np.nanmean(error**2)) < 0.025
    assert abs(np.diagonal(error[0]).mean()) < 0.005

    expected = fit_profiles(theory, np.ones_like(theory), distance, np.log(LEVELS))
    np.testing.assert_allclose(found["horizontal_length"], expected.horizontal, rtol=0.1)
    np.testing.assert_allclose(found["vertical_length"], expected.vertical, rtol=0.1)
    for profile in (expected.horizontal, expected.vertical):
        assert profile[-1] > 1.4 * profile[0]


@cache
def monte_carlo_optimum(transform, correlation, members):
    """E[B*²] / E[B²], and the true correlation, from independent ensembles of one pair."""
    x, noise = np.random.default_rng(1).standard_normal((2, 2_000_000 // members, members))
    x, y = transform(x), transform(correlation * x + np.sqrt(1 - correlation**2) * noise)
    true = np.cov(x.ravel(), y.ravel())
    sampled = (np.sum(x * y, axis=1) - members * x.mean(axis=1) * y.mean(axis=1)) / (members - 1)
    return true[0, 1] ** 2 / np.mean(sampled**2), true[0, 1] / true[0, 0]


def skewed(values):
    return (values + 1) ** 2


def intermittent(values):
    return np.maximum(values - 0.5, 0)


@pytest.mark.parametrize("transform", [skewed, intermittent])
@pytest.mark.parametrize(("members", "target_size"), [(20, None), (20, 8), (20, 60)])
def test_other_fields_give_the_monte_carlo_optimum(transform, members, target_size):
    field = GaussianField([850, 700], [12, 12], [[1, RHO], [RHO, 1]])
    ensemble = transform(field.draw(members, size=128)).to_dataset(name="Q")
    keys = {"max_separation": SPACING, "pairs": 20_000, "repeats": 1, "target_size": target_size}
    raw = localization_lengths(ensemble, **keys)["raw_localization"][0].to_numpy()

    size = target_size or members
    for level, correlation in enumerate([1, RHO]):
        optimum, true_correlation = monte_carlo_optimum(transform, correlation, size)
        gaussian = gaussian_optimum(true_correlation, size)
        assert raw[0, 0, level] == pytest.approx(optimum, abs=0.015)
        assert gaussian - optimum > 3 * abs(raw[0, 0, level] - optimum) + 0.02

    # The first class holds as many diagonal neighbours as direct ones.
    pairs = [monte_carlo_optimum(transform, bell(SPACING * s, 12), size) for s in (1, np.sqrt(2))]
    optimum, true_correlation = np.transpose(pairs)
    mixed = np.sum(true_correlation**2) / np.sum(true_correlation**2 / optimum)
    assert raw[1, 0, 0] == pytest.approx(mixed, abs=0.015)
