import numpy as np
import pytest
from numpy.testing import assert_allclose

from ensloc.core.vertical import PRESSURE
from ensloc.methods import registry
from ensloc.methods.taper_shapes import BUMP
from ensloc.methods.tapers import symmetric_profile, taper_by_point, uniform_taper
from support.exports import bump_kernel, gaspari_cohn, separation

TAPERS = registry.taper_shapes()
LEVELS = PRESSURE.levels(np.geomspace(1000, 100, 20))
DISTANCE = separation(LEVELS.values)
CURVES = {
    "TAPER-GC": gaspari_cohn,
    "TAPER-GAUSS": lambda z: np.exp(-(z**2) / 2),
    "TAPER-EXP": lambda z: np.exp(-z),
    "TAPER-BUMP": bump_kernel,
}
AMPLITUDE = np.array([[1, 0.4], [0.7, 1]])


def weights(variables=2):
    return np.random.default_rng(0).uniform(0.1, 1, (variables, len(LEVELS)) * 2)


@pytest.mark.parametrize("name", TAPERS)
def test_recovers_each_points_length_and_amplitudes(name):
    length = np.array([np.linspace(0.3, 0.8, 20), np.linspace(2, 0.5, 20)])
    truth = np.einsum("vw,vlm->vlwm", AMPLITUDE, CURVES[name](DISTANCE / length[..., np.newaxis]))
    found = taper_by_point(TAPERS[name], LEVELS, weights(), truth * weights())
    assert_allclose(found.length, length, rtol=0.02)
    assert_allclose(found.amplitude - AMPLITUDE[:, np.newaxis], 0, atol=0.01)
    assert_allclose(found.factor(LEVELS), truth, atol=0.015)


@pytest.mark.parametrize("name", TAPERS)
def test_recovers_one_length(name):
    truth = np.einsum("vw,lm->vlwm", AMPLITUDE, CURVES[name](DISTANCE / 0.6))
    found = uniform_taper(TAPERS[name], LEVELS, weights(), truth * weights(), np.eye(2, dtype=bool))
    assert_allclose(found.factor(LEVELS), truth, atol=1e-6)


def test_recovers_a_symmetric_profile():
    support = np.geomspace(0.5, 2, 20)
    truth = bump_kernel(DISTANCE / np.sqrt(np.add.outer(support**2, support**2) / 2))
    found = symmetric_profile(BUMP, LEVELS, weights(1), truth[:, np.newaxis] * weights(1))
    assert_allclose(found, support, rtol=0.02)


def test_a_point_without_data_has_no_length_and_amplitudes_stay_in_bounds():
    squares = weights()
    squares[1, 3] = 0
    products = squares * np.array([[1, 3], [-1, 1]])[:, np.newaxis, :, np.newaxis]
    found = taper_by_point(BUMP, LEVELS, squares, products)
    assert np.argwhere(np.isnan(found.length)).tolist() == [[1, 3]]
    assert found.amplitude[:, 0].tolist() == [[1, 1], [0, 1]]
    assert found.factor(LEVELS)[0].min() > 0.999
