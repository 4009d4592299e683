"""Each update against the Kalman filter, and against its definition in plain float64."""

import numpy as np
import pytest

from ensloc.verification.trials.localization import (
    SEPARABLE_GASPARI_COHN,
    Setting,
    SystemTaper,
    gaspari_cohn_profile,
    gaussian_profile,
    truncated_gaussian_profile,
)
from ensloc.verification.trials.updates import UPDATES, letkf
from support import analyses
from support.exports import gaspari_cohn
from support.patches import LineField

MEMBERS = 9
HORIZONTAL, VERTICAL = 3.3, 0.7


def bell(distance):
    """With the Daley length of a Gaspari–Cohn taper of half-width 1."""
    return np.exp(-(distance**2) / (2 * 0.3))


SHAPES = {
    "separable": (SEPARABLE_GASPARI_COHN, lambda h, v: gaspari_cohn(h) * gaspari_cohn(v)),
    "combined": (
        SystemTaper(gaspari_cohn_profile, None),
        lambda h, v: gaspari_cohn(np.hypot(h, v)),
    ),
    "gaussian": (SystemTaper(gaussian_profile, gaussian_profile), lambda h, v: bell(h) * bell(v)),
    "truncated": (
        SystemTaper(truncated_gaussian_profile, None),
        lambda h, v: bell(np.hypot(h, v)) * (np.hypot(h, v) <= 2),
    ),
}

each_update = pytest.mark.parametrize("name", UPDATES)
each_operator = pytest.mark.parametrize("layer_means", [False, True])


def gain_of(name, field, prior, setting, shape=SEPARABLE_GASPARI_COHN):
    patch = field.patch(prior)
    update = UPDATES[name](patch, patch.members, field.errors, shape)
    return update.increments(setting, np.eye(len(field.errors))).T


def example(layer_means=False, **keys):
    field = LineField(sites=12, layer_means=layer_means, **keys)
    return field, field.draw(MEMBERS, np.random.default_rng(0))


def taper_of(field, formula=SHAPES["separable"][1]):
    def taper(rows, columns):
        across, upwards = field.separations(rows, columns)
        return formula(across / HORIZONTAL, upwards / VERTICAL)

    return taper


@each_update
@each_operator
@pytest.mark.parametrize("shape", SHAPES)
def test_without_localization_it_is_the_kalman_update(name, layer_means, shape):
    field, prior = example(layer_means)
    gain = gain_of(name, field, prior, Setting(), SHAPES[shape][0])
    np.testing.assert_allclose(gain, analyses.kalman(field, prior), rtol=0, atol=1e-12)


@each_update
@each_operator
@pytest.mark.parametrize("shape", SHAPES)
def test_the_taper_acts_where_the_definition_says(name, layer_means, shape):
    field, prior = example(layer_means)
    shape, formula = SHAPES[shape]
    gain = gain_of(name, field, prior, Setting(HORIZONTAL, VERTICAL), shape)
    expected = getattr(analyses, name)(field, prior, taper_of(field, formula))
    np.testing.assert_allclose(gain, expected, rtol=0, atol=2e-6)


@each_update
def test_sec_comes_before_the_taper(name):
    field, prior = example()
    gain = gain_of(name, field, prior, Setting(HORIZONTAL, VERTICAL, with_sec=True))
    expected = getattr(analyses, name)(field, prior, taper_of(field), with_sec=True)
    np.testing.assert_allclose(gain, expected, rtol=0, atol=1e-3)  # SEC's factors are tabulated


@each_update
def test_a_column_factor_replaces_the_vertical_taper(name):
    field, prior = example()
    root = np.random.default_rng(1).uniform(size=(6, 6))
    factor = (root @ root.T / 3).reshape(2, 3, 2, 3)

    def taper(rows, columns):
        vertical = factor[rows.variable, rows.level][:, columns.variable, columns.level]
        return vertical * gaspari_cohn(field.separations(rows, columns)[0] / HORIZONTAL)

    setting = Setting(HORIZONTAL, column_factor=factor, column_factor_name="EOL")
    gain = gain_of(name, field, prior, setting, SHAPES["combined"][0])
    np.testing.assert_allclose(gain, getattr(analyses, name)(field, prior, taper), atol=2e-6)


@each_update
@pytest.mark.parametrize("error", [0.7, 1e-3])
def test_single_precision_suffers_neither_from_tiny_units_nor_from_exact_observations(name, error):
    field, prior = example(error=error)
    prior = (1e-22 * prior).astype(np.float32)
    field.errors = 1e-22 * field.errors
    expected = analyses.kalman(field, prior.astype(np.float64))
    np.testing.assert_allclose(gain_of(name, field, prior, Setting()), expected, atol=2e-4)


def test_the_letkf_gives_the_same_in_pieces(monkeypatch):
    field, prior = example()
    whole = gain_of("letkf", field, prior, Setting(HORIZONTAL, VERTICAL))
    monkeypatch.setattr(letkf, "_VALUES_AT_ONCE", 5 * MEMBERS**2)
    np.testing.assert_allclose(gain_of("letkf", field, prior, Setting(HORIZONTAL, VERTICAL)), whole)
