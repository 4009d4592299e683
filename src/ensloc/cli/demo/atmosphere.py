"""The synthetic ensemble: Gaussian columns over a hill, with humidity made log-normal.

A point's perturbation is a sum of modes: its variable's own short-range noise, a deep mode of
its own, and two modes that tie variables together. A band of convection, which moves from cycle
to cycle, deepens the modes, so correlations differ between columns. Each mode is smooth in
the horizontal, and more so aloft. It rains in the band.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.cli.demo.rain import rain_water
from ensloc.core.arrays import Floats

MEMBERS = 1000
CYCLES = [datetime(2016, 5, 29, 3) + index * timedelta(hours=12) for index in range(10)]
SIGMA = np.round(0.995 - 0.91 * np.linspace(0, 1, 24) ** 1.25, 4)
LATITUDES, LONGITUDES = np.linspace(48, 53.25, 8), np.linspace(7, 14, 8)
LOG_HUMIDITY_SPREAD = 0.45
_RAIN_WIDTH, _SHARED_WIDTH = 0.9, 2.0  # in grid steps, as each variable's `width`


class _Variable(NamedTuple):
    standard_name: str
    units: str
    length: float  # of the short-range noise, in ln p
    deep: float  # the weight of its own deep mode
    width: float  # the horizontal correlation length near the ground, in grid steps


_VARIABLES = {
    "t": _Variable("air_temperature", "K", 0.11, 0.45, 1.0),
    "q": _Variable("specific_humidity", "kg kg-1", 0.07, 0.15, 0.7),
    "u": _Variable("eastward_wind", "m s-1", 0.20, 0.70, 1.3),
    "v": _Variable("northward_wind", "m s-1", 0.18, 0.60, 1.2),
}


def loadings(convection: float) -> Floats:
    """``[point, mode]`` with rows of length 1, so that ``A @ A.T`` is the true correlation.

    Points run through the levels of t, ln q, u and v. ``convection`` is between 0 and 1.
    """
    height = -np.log(SIGMA)
    stretched = np.log1p(2.5 * height) / 1.6  # correlations reach further aloft
    distance = np.abs(stretched[:, np.newaxis] - stretched)
    heating = np.sin(np.pi * np.minimum(height / 1.6, 1.25))  # cools above the tropopause
    jet = np.exp(-(((height - 1.3) / 0.5) ** 2))
    shear = np.tanh((height - 1.3) / 0.4) * np.exp(-(((height - 1.3) / 0.8) ** 2))
    convective = convection * np.array([0.9 * heating, 0.8 * np.exp(-height), 0 * jet, 0.3 * jet])
    balanced = np.array([0.9 * shear, -0.2 * jet, 0.8 * jet, -0.3 * jet])

    count, levels = len(_VARIABLES), len(SIGMA)
    own = np.zeros((count, levels, count, levels + 1))
    for index, variable in enumerate(_VARIABLES.values()):
        x = distance / (variable.length * (0.6 + 0.9 * convection))
        own[index, :, index, :-1] = np.linalg.cholesky((1 + x) * np.exp(-x))
        own[index, :, index, -1] = variable.deep * np.cos(0.9 * height)
    # Moist air near the ground is cool there, level by level.
    own[1, :, 0, :-1] = -0.7 * np.exp(-3 * height)[:, np.newaxis] * own[0, :, 0, :-1]
    modes = np.column_stack([own.reshape(count * levels, -1), convective.ravel(), balanced.ravel()])
    return np.asarray(modes / np.linalg.norm(modes, axis=1, keepdims=True))


def convection_of(cycle: int) -> Floats:
    """``[latitude, longitude]``: a slanted band that drifts eastwards."""
    x, y = np.meshgrid(np.linspace(0, 1, len(LONGITUDES)), np.linspace(0, 1, len(LATITUDES)))
    return np.asarray(np.sin(np.pi * (x + 0.4 * y - 0.13 * cycle)) ** 4 * (0.8 + 0.2 * (cycle % 2)))


def _smooth_noise(random: np.random.Generator, members: int, widths: Floats) -> Floats:
    """``[member, mode, y, x]`` of unit variance, with each mode's Gaussian correlation length."""

    def root(points: int) -> Floats:
        steps = np.subtract.outer(range(points), range(points)) / widths[:, np.newaxis, np.newaxis]
        return np.linalg.cholesky(np.exp(-(steps**2) / 2) + 1e-9 * np.eye(points))

    noise = random.standard_normal((members, len(widths), len(LATITUDES), len(LONGITUDES)))
    return root(len(LATITUDES)) @ noise @ root(len(LONGITUDES)).mT


def synthetic_cycle(cycle: int, members: int = MEMBERS) -> xr.Dataset:
    """One forecast as a CF Dataset on sigma levels."""
    random = np.random.default_rng([2016, cycle])
    convection = convection_of(cycle)
    growth = np.append(1 - 0.35 * np.log(SIGMA), 1.5)  # of each level's mode, then the deep one
    own_widths = np.outer([variable.width for variable in _VARIABLES.values()], growth)
    noise = _smooth_noise(random, members, np.append(own_widths, [_SHARED_WIDTH] * 2))
    columns = [
        np.dot(noise[:, :, y, x], loadings(float(convection[y, x])).T)
        for y, x in np.ndindex(convection.shape)
    ]
    showers = _smooth_noise(random, members, np.full(len(SIGMA), _RAIN_WIDTH))
    shape = (members, len(_VARIABLES), len(SIGMA), *convection.shape)
    t, q, u, v = np.stack(columns, axis=-1).reshape(shape).swapaxes(0, 1)

    hill = np.exp(-((LATITUDES[:, np.newaxis] - 48) ** 2 / 2 + (LONGITUDES - 11) ** 2 / 6))
    surface = 101_300 - 14_000 * hill + 60 * random.standard_normal((members, *hill.shape))
    relative = SIGMA[:, np.newaxis, np.newaxis] * surface[:, np.newaxis] / 101_300
    fields = {
        "t": np.maximum(292 * relative**0.19, 218) + 0.8 * t,
        "q": 0.009 * relative**3 * np.exp(LOG_HUMIDITY_SPREAD * q),
        "u": 4 + 20 * (1 - relative) + 2 * u,
        "v": 2 * v,
    }
    dims = ("member", "level", "lat", "lon")
    sigma_attrs = {
        "standard_name": "atmosphere_sigma_coordinate",
        "positive": "down",
        "formula_terms": "sigma: level ps: ps ptop: ptop",
    }
    return xr.Dataset(
        {
            name: (
                dims,
                fields[name].astype(np.float32),
                {"standard_name": v.standard_name, "units": v.units},
            )
            for name, v in _VARIABLES.items()
        }
        | {
            "qr": (
                dims,
                rain_water(showers, SIGMA, convection).astype(np.float32),
                {"long_name": "rain water", "units": "kg kg-1"},
            ),
            "ps": (
                ("member", "lat", "lon"),
                surface,
                {"standard_name": "surface_air_pressure", "units": "Pa"},
            ),
            "ptop": ((), 0.0, {"units": "Pa"}),
        },
        {
            "time": CYCLES[cycle],
            "member": ("member", np.arange(1, members + 1), {"standard_name": "realization"}),
            "level": ("level", SIGMA, sigma_attrs),
            "lat": ("lat", LATITUDES, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", LONGITUDES, {"standard_name": "longitude", "units": "degrees_east"}),
        },
        {"Conventions": "CF-1.8", "source": "Synthetic data from `ensloc demo`; not weather"},
    )
