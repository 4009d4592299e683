import numpy as np
import pytest
from scipy.integrate import quad

from ensloc.twin.models.atmosphere import SIGMA, Atmosphere
from ensloc.twin.observations.radiances import PEAKS, Radiances, brightness, transmittance


def paper_weighting(z, moisture, peak):
    """Eqs. 10, 12 and 13 as they are printed, from the top of the atmosphere."""
    scale = 16 * moisture
    absorption = np.exp(peak / scale) / scale * np.exp(-z / scale)
    return absorption * np.exp(-scale * absorption)


@pytest.mark.parametrize("moisture", [0.05, 0.09, 0.15])
def test_each_weighting_function_peaks_at_its_height(moisture):
    heights = np.linspace(0, 20, 4001)
    weighting = np.gradient(transmittance(moisture, heights, PEAKS[:, np.newaxis]), heights, axis=1)
    np.testing.assert_allclose(heights[weighting.argmax(axis=1)], [2, 4, 6, 8, 10, 12], atol=0.006)
    np.testing.assert_allclose(
        weighting, paper_weighting(heights, moisture, PEAKS[:, np.newaxis]), atol=1e-3
    )


def test_brightness_is_the_integral_of_eq_14():
    theta = np.array([290.0, 300, 320, 400])
    bases = np.array([0.0, 3, 7, 11])
    edges = list(zip(bases, [*bases[1:], 80], strict=True))
    expected = [
        theta[0] * np.exp(-np.exp(peak / 1.6))
        + theta @ [quad(paper_weighting, base, top, (0.1, peak))[0] for base, top in edges]
        for peak in PEAKS
    ]
    np.testing.assert_allclose(brightness(theta, bases, np.array(0.1)), expected, rtol=1e-7)


def test_a_column_of_uniform_potential_temperature_returns_that_value():
    globe = Atmosphere(is_moist=True, hours=6, spin_up_days=1).grid
    random = np.random.default_rng(0)
    columns = random.uniform(0, 0.02, (3, len(globe.latitude), 33))
    columns[..., -1] = random.uniform(600, 1030, columns.shape[:2])
    theta = np.array([280.0, 300, 345]).reshape(3, 1, 1)
    columns[..., :8] = theta * (SIGMA * columns[..., -1:] / 1000) ** (2 / 7)
    states = columns.reshape(3, -1)
    operator = Radiances(globe, 50, 0.1, states)
    np.testing.assert_allclose(operator.observe(states), np.broadcast_to(theta, (3, 50, 6)))
    np.testing.assert_allclose(operator.error_variances, 0.1 * theta.var(ddof=1))
