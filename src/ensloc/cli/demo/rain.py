"""The synthetic rain: exactly zero outside the band of convection, and intermittent within it."""

import numpy as np

from ensloc.core.arrays import Floats

_LEAST_CONVECTION = 0.2
_MELTING_LEVEL = 0.55  # sigma
_DEPTH = 0.2  # of a shower's perturbations, in ln p


def rain_water(noise: Floats, sigma: Floats, convection: Floats) -> Floats:
    """In kg/kg, from unit Gaussian ``noise[member, level, y, x]`` with independent levels.

    It rains where a Gaussian field exceeds a limit: in half of the members at the band's centre,
    and in few at its edge.
    """
    x = np.abs(np.log(sigma[:, np.newaxis] / sigma)) / _DEPTH
    showers = np.einsum(
        "lk,mkyx->mlyx", np.linalg.cholesky((1 + x) * np.exp(-x)), noise, optimize=True
    )
    can_rain = np.multiply.outer(sigma > _MELTING_LEVEL, convection > _LEAST_CONVECTION)
    return np.asarray(2e-4 * can_rain * np.maximum(showers - 1.5 * (1 - convection), 0) ** 1.5)
