"""The synthetic rain: exactly zero outside the band of convection, and intermittent within it."""

import numpy as np

from ensloc.cli.demo.noise import autoregressive_root
from ensloc.core.arrays import Floats

_LEAST_CONVECTION = 0.2
_MELTING_LEVEL = 0.55  # sigma
_DEPTH = 0.2  # of a shower's perturbations, in scale heights


def rain_water(noise: Floats, sigma: Floats, convection: Floats) -> Floats:
    """In kg/kg, from unit Gaussian ``noise[member, level, y, x]`` with independent levels.

    It rains where a Gaussian field exceeds a limit: in half of the members at the band's centre,
    and in few at its edge.
    """
    distance = np.abs(np.log(sigma[:, np.newaxis] / sigma))
    root = autoregressive_root(distance / _DEPTH)
    showers = np.einsum("lk,mkyx->mlyx", root, noise, optimize=True)
    limit = 1.5 * (1 - convection)
    amount = 2e-4 * np.maximum(showers - limit, 0) ** 1.5
    can_rain = np.logical_and.outer(sigma > _MELTING_LEVEL, convection > _LEAST_CONVECTION)
    return np.where(can_rain, amount, 0)
