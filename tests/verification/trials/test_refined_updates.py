"""Hybrids, bands, profiles and maps in each update, against their definitions in plain float64."""

from dataclasses import replace

import numpy as np
import pytest

from ensloc.methods.hybrid import extra_member_factors, static_draws
from ensloc.methods.scales import SmoothedMembers
from ensloc.verification.trials.descent import Knob, descend
from ensloc.verification.trials.localization import (
    SEPARABLE_GASPARI_COHN,
    Setting,
    SystemTaper,
    gaussian_profile,
)
from ensloc.verification.trials.refinements import (
    Band,
    HalfWidthMap,
    HalfWidthProfiles,
    Hybrid,
    VariableFactors,
)
from ensloc.verification.trials.updates import UPDATES
from ensloc.verification.trials.updates.base import Supplements
from ensloc.verification.trials.varying_taper import varying_taper
from support import analyses
from support.exports import gaspari_cohn
from support.fields import bell
from support.patches import LineField

MEMBERS, DRAWS = 7, 11
LEVELS = (850.0, 500.0, 300.0)
GAUSSIAN = SystemTaper(gaussian_profile, gaussian_profile)
BY_LEVEL = Hybrid((0.9, 0.5, 0.7), (0.2, 0.6, 0.4), LEVELS)
PROFILES = HalfWidthProfiles(
    ("T", "U"), LEVELS, ((0.6, 1, 1.5), (1.2, 2, 1.4)), ((1, 0.5, 1.5), (2, 1, 0.7))
)
FACTORS = VariableFactors(("T", "U"), ((1, 0.4), (0.4, 1)))

each_operator = pytest.mark.parametrize("layer_means", [False, True])


def example(layer_means):
    field = LineField(sites=12, layer_means=layer_means)
    random = np.random.default_rng(0)
    return field, field.draw(MEMBERS, random), 3 + field.draw(DRAWS, random)


def located_patch(field, states):
    sites = len(field.distances)
    return replace(field.patch(states), location=np.array([np.zeros(sites), np.arange(sites)]))


def gain_of(name, field, prior, setting, shape=SEPARABLE_GASPARI_COHN, **supplements):
    patch = located_patch(field, prior)
    update = UPDATES[name](patch, patch.members, field.errors, shape, Supplements(**supplements))
    return update.increments(setting, np.eye(len(field.errors))).T


def kalman_gain(field, covariance):
    h = field.full_operator
    return covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + np.diag(field.errors**2))


def plain_taper(field, horizontal, vertical):
    def taper(rows, columns):
        across, upwards = field.separations(rows, columns)
        return gaspari_cohn(across / horizontal) * gaspari_cohn(upwards / vertical)

    return taper


def gaussian_root(field, horizontal, vertical):
    """U as ``[point, mode]``: kernels on a fine grid of a plane, and of heights."""

    def kernels(places, half_widths, grid):
        widths = np.sqrt(0.3 / 2) * np.broadcast_to(half_widths, places.shape)[:, np.newaxis]
        values = bell(places[:, np.newaxis] - grid, widths)
        return values / np.linalg.norm(values, axis=1, keepdims=True)

    points = field.points
    along = kernels(points.site, horizontal, np.arange(-30, 42, 0.2))
    aside = kernels(0 * points.site, horizontal, np.arange(-30, 30, 0.2))
    return along, aside, kernels(points.position, vertical, np.arange(-6, 7, 0.04))


def product_of(first, second):
    return np.prod([one @ other.T for one, other in zip(first, second, strict=True)], axis=0)


@each_operator
def test_a_hybrid_adds_the_two_localized_covariances(layer_means):
    field, prior, draws = example(layer_means)
    shifted = field.draw(2 * DRAWS, np.random.default_rng(1))
    hybrid = replace(
        BY_LEVEL, static_horizontal_half_width=6, static_vertical_half_width=2, shifted_share=0.3
    )
    roots = [static_draws([field.patch(each).members]) for each in (draws, shifted)]
    setting = Setting(3, 0.7, hybrid=hybrid)
    gain = gain_of("envar", field, prior, setting, static=roots[0], shifted=roots[1])

    def term(covariance, weights, *half_widths):
        root = np.sqrt(weights)[field.points.level]
        taper = plain_taper(field, *half_widths)(field.points, field.points)
        return np.outer(root, root) * taper * covariance

    static = 0.7 * np.cov(draws.T) + 0.3 * np.cov(shifted.T)
    covariance = term(np.cov(prior.T), hybrid.ensemble_weight, 3, 0.7)
    covariance += term(static, hybrid.static_weight, 6, 2)
    np.testing.assert_allclose(gain, kalman_gain(field, covariance), atol=1e-6)


@each_operator
@pytest.mark.parametrize("name", ["envar", "serial", "letkf"])
def test_extra_members_are_scored_as_a_system_would_use_the_exported_ones(name, layer_means):
    field, prior, draws = example(layer_means)
    hybrid = replace(BY_LEVEL, extra_members=DRAWS)
    static = static_draws([field.patch(draws).members])
    gain = gain_of(name, field, prior, Setting(3, 0.7, hybrid=hybrid), static=static)

    own, extra = extra_member_factors(*hybrid.weights_on(field.points.level), MEMBERS, DRAWS)
    mean = prior.mean(axis=0)
    members = mean + np.vstack([own * (prior - mean), extra * static_draws([draws])])
    expected = getattr(analyses, name)(field, members, plain_taper(field, 3, 0.7))
    np.testing.assert_allclose(gain, expected, atol=1e-6)


@each_operator
@pytest.mark.parametrize("between_bands", [0, 0.6, 1])
def test_bands_are_localized_by_the_products_of_their_square_roots(layer_means, between_bands):
    field, prior, large = example(layer_means)
    large = 0.5 * prior + 0.3 * large[:MEMBERS]
    smoothed = SmoothedMembers(np.array([2.0]), field.patch(large).members[np.newaxis])
    setting = Setting(2, 0.5, larger_bands=(Band(2, 7, 1.2),), between_bands=between_bands)
    gain = gain_of("envar", field, prior, setting, GAUSSIAN, smoothed=smoothed)

    bands = [band - band.mean(axis=0) for band in (large, prior - large)]
    roots = [gaussian_root(field, 7, 1.2), gaussian_root(field, 2, 0.5)]
    covariance = sum(
        (1 if j == k else between_bands) * product_of(roots[j], roots[k]) * (bands[j].T @ bands[k])
        for j in range(2)
        for k in range(2)
    )
    np.testing.assert_allclose(gain, kalman_gain(field, covariance / (MEMBERS - 1)), atol=1e-5)


@pytest.mark.parametrize("name", ["envar", "serial", "letkf"])
def test_bands_with_one_taper_change_nothing(name):
    field, prior, large = example(layer_means=False)
    smoothed = SmoothedMembers(np.array([2.0]), field.patch(large[:MEMBERS]).members[np.newaxis])
    setting = Setting(3, 0.7, larger_bands=(Band(2, 3, 0.7),))
    expected = gain_of(name, field, prior, Setting(3, 0.7))
    np.testing.assert_allclose(
        gain_of(name, field, prior, setting, smoothed=smoothed), expected, atol=1e-6
    )


def varying_setting():
    half_width_map = HalfWidthMap((0, 0, 0), (0, 5, 11), (0.6, 1, 1.8), spacing=600)
    return Setting(
        3, 0.7, profiles=PROFILES, half_width_map=half_width_map, variable_factors=FACTORS
    )


def half_widths_at(points, setting):
    by_site = setting.half_width_map.at(0.0 * points.site, 1.0 * points.site)
    horizontal = 3 * by_site * np.array(PROFILES.horizontal)[points.variable, points.level]
    return horizontal, 0.7 * np.array(PROFILES.vertical)[points.variable, points.level]


@each_operator
def test_an_envar_gives_each_point_its_own_half_widths(layer_means):
    field, prior, _ = example(layer_means)
    setting = varying_setting()
    root = gaussian_root(field, *half_widths_at(field.points, setting))
    variable = field.points.variable
    taper = product_of(root, root) * np.array(FACTORS.factors)[np.ix_(variable, variable)]
    expected = kalman_gain(field, taper * np.cov(prior.T))
    np.testing.assert_allclose(
        gain_of("envar", field, prior, setting, GAUSSIAN), expected, atol=1e-5
    )


@each_operator
@pytest.mark.parametrize("name", ["serial", "letkf"])
def test_a_filter_takes_the_half_widths_of_the_observation(name, layer_means):
    field, prior, _ = example(layer_means)
    setting = varying_setting()

    def taper(observations, points):
        horizontal, vertical = np.array(half_widths_at(observations, setting))[..., np.newaxis]
        factors = np.array(FACTORS.factors)[np.ix_(observations.variable, points.variable)]
        return factors * plain_taper(field, horizontal, vertical)(observations, points)

    in_its_order = taper if name == "serial" else lambda points, observed: taper(observed, points).T
    expected = getattr(analyses, name)(field, prior, in_its_order)
    np.testing.assert_allclose(gain_of(name, field, prior, setting), expected, atol=1e-6)


@pytest.mark.parametrize(("shape", "least"), [(GAUSSIAN, -1e-6), (SEPARABLE_GASPARI_COHN, -1e-3)])
def test_a_varying_taper_is_valid(shape, least):
    """Exactly for Gaussians, and to a thousandth of its largest eigenvalue for Gaspari–Cohn."""
    field, prior, _ = example(layer_means=False)
    end = field.points, varying_setting()
    taper = varying_taper(located_patch(field, prior), end, end, shape, np.dtype(float))
    eigenvalues = np.linalg.eigvalsh(taper)
    assert eigenvalues[0] > least * eigenvalues[-1]
    np.testing.assert_allclose(np.diag(taper), 1)


def test_the_descent_finds_coupled_knobs_and_keeps_to_their_limits():
    def errors_of(candidates):
        a, b, c = np.transpose([[values[name] for name in "abc"] for values in candidates])
        return 10 + (a - 2.2) ** 2 + 2 * (b + 1) ** 2 + 0.8 * (a - 2.2) * (b + 1) + (c + 1) ** 2

    knobs = [Knob("a", 0), Knob("b", 0), Knob("c", 0.5, low=0, high=2)]
    found = descend(errors_of, knobs, {"fixed": 3}, tolerance=1e-5)
    assert found == pytest.approx({"a": 2.2, "b": -1, "c": 0, "fixed": 3}, abs=0.05)
