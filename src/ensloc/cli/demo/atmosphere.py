"""The synthetic ensemble: Gaussian columns over a hill, with humidity made log-normal.

A point's perturbation is a sum of modes: its variable's short-range noise, that variable's deep
mode, and two modes that tie variables together. A band of convection, which moves from cycle
to cycle, deepens the modes, so correlations differ between columns. Each mode is smooth in
the horizontal, and more so aloft. It rains in the band.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.cli.demo.noise import autoregressive_root, smooth_noise
from ensloc.cli.demo.rain import rain_water
from ensloc.core.arrays import Floats

MEMBERS = 1000
CYCLES = [datetime(2016, 5, 29, 3) + index * timedelta(hours=12) for index in range(10)]
SIGMA = np.round(0.995 - 0.91 * np.linspace(0, 1, 24) ** 1.25, 4)
LATITUDES = np.linspace(48, 53.25, 8)
LONGITUDES = np.linspace(7, 14, 8)
LOG_HUMIDITY_SPREAD = 0.45

_HEIGHT = -np.log(SIGMA)  # in scale heights
_SEA_LEVEL_PRESSURE = 101_300  # Pa

# Horizontal correlation lengths, in grid steps.
_RAIN_LENGTH = 0.9
_SHARED_MODES_LENGTH = 2.0


class _SyntheticVariable(NamedTuple):
    standard_name: str
    units: str
    vertical_length: float  # of the short-range noise, in scale heights
    deep_weight: float  # of its deep mode
    horizontal_length: float  # near the ground, in grid steps


_VARIABLES = {
    "t": _SyntheticVariable("air_temperature", "K", 0.11, 0.45, 1.0),
    "q": _SyntheticVariable("specific_humidity", "kg kg-1", 0.07, 0.15, 0.7),
    "u": _SyntheticVariable("eastward_wind", "m s-1", 0.20, 0.70, 1.3),
    "v": _SyntheticVariable("northward_wind", "m s-1", 0.18, 0.60, 1.2),
}


def loadings(convection: float) -> Floats:
    """``[point, mode]`` with rows of length 1, so that ``A @ A.T`` is the true correlation.

    Points run through the levels of t, ln q, u and v. ``convection`` is between 0 and 1.
    """
    heating = np.sin(np.pi * np.minimum(_HEIGHT / 1.6, 1.25))  # cools above the tropopause
    moistening = np.exp(-_HEIGHT)
    above_jet = _HEIGHT - 1.3
    jet = np.exp(-((above_jet / 0.5) ** 2))
    shear = np.tanh(above_jet / 0.4) * np.exp(-((above_jet / 0.8) ** 2))
    # The two shared modes, each with a profile for t, ln q, u and v.
    convective = convection * np.concatenate([0.9 * heating, 0.8 * moistening, 0 * jet, 0.3 * jet])
    balanced = np.concatenate([0.9 * shear, -0.2 * jet, 0.8 * jet, -0.3 * jet])
    modes = np.column_stack([_modes_of_variables(convection), convective, balanced])
    return np.asarray(modes / np.linalg.norm(modes, axis=1, keepdims=True))


def _modes_of_variables(convection: float) -> Floats:
    """``[point, mode]``: for each variable, a mode of noise per level, and then its deep mode."""
    stretched = np.log1p(2.5 * _HEIGHT) / 1.6  # correlations reach further aloft
    distance = np.abs(stretched[:, np.newaxis] - stretched)
    variables = len(_VARIABLES)
    levels = len(SIGMA)
    modes = np.zeros((variables, levels, variables, levels + 1))
    for index, variable in enumerate(_VARIABLES.values()):
        length = variable.vertical_length * (0.6 + 0.9 * convection)
        modes[index, :, index, :-1] = autoregressive_root(distance / length)
        modes[index, :, index, -1] = variable.deep_weight * np.cos(0.9 * _HEIGHT)
    # Moist air near the ground is cool there, level by level.
    t = list(_VARIABLES).index("t")
    q = list(_VARIABLES).index("q")
    coupling = -0.7 * np.exp(-3 * _HEIGHT)
    modes[q, :, t, :-1] = coupling[:, np.newaxis] * modes[t, :, t, :-1]
    return modes.reshape(variables * levels, -1)


def convection_of(cycle: int) -> Floats:
    """``[latitude, longitude]``: a slanted band that drifts eastwards."""
    x, y = np.meshgrid(np.linspace(0, 1, len(LONGITUDES)), np.linspace(0, 1, len(LATITUDES)))
    band = np.sin(np.pi * (x + 0.4 * y - 0.13 * cycle)) ** 4
    daily_strength = 0.8 + 0.2 * (cycle % 2)
    return np.asarray(band * daily_strength)


def synthetic_cycle(cycle: int, members: int = MEMBERS) -> xr.Dataset:
    """One forecast as a CF Dataset on sigma levels."""
    random = np.random.default_rng([2016, cycle])
    convection = convection_of(cycle)
    t, log_q, u, v = _perturbations(random, members, convection)
    shower_lengths = np.full(len(SIGMA), _RAIN_LENGTH)
    showers = smooth_noise(random, members, shower_lengths, convection.shape)
    surface_pressure = _surface_pressure(random, members)
    pressure = SIGMA[:, np.newaxis, np.newaxis] * surface_pressure[:, np.newaxis]
    relative_pressure = pressure / _SEA_LEVEL_PRESSURE
    fields = {
        "t": np.maximum(292 * relative_pressure**0.19, 218) + 0.8 * t,
        "q": 0.009 * relative_pressure**3 * np.exp(LOG_HUMIDITY_SPREAD * log_q),
        "u": 4 + 20 * (1 - relative_pressure) + 2 * u,
        "v": 2 * v,
    }
    rain = rain_water(showers, SIGMA, convection)
    return _as_dataset(fields, rain, surface_pressure, CYCLES[cycle])


def _perturbations(random: np.random.Generator, members: int, convection: Floats) -> Floats:
    """``[variable, member, level, y, x]``, of unit variance."""
    growth = np.append(1 + 0.35 * _HEIGHT, 1.5)  # of each level's mode, then of the deep one
    at_ground = [variable.horizontal_length for variable in _VARIABLES.values()]
    lengths = np.append(np.outer(at_ground, growth), [_SHARED_MODES_LENGTH, _SHARED_MODES_LENGTH])
    amplitudes = smooth_noise(random, members, lengths, convection.shape)
    columns = [
        np.dot(amplitudes[:, :, y, x], loadings(float(convection[y, x])).T)
        for y, x in np.ndindex(convection.shape)
    ]
    shape = (members, len(_VARIABLES), len(SIGMA), *convection.shape)
    return np.stack(columns, axis=-1).reshape(shape).swapaxes(0, 1)


def _surface_pressure(random: np.random.Generator, members: int) -> Floats:
    """``[member, y, x]`` in Pa, with a hill at the southern edge."""
    hill = np.exp(-((LATITUDES[:, np.newaxis] - 48) ** 2 / 2 + (LONGITUDES - 11) ** 2 / 6))
    noise = random.standard_normal((members, *hill.shape))
    return np.asarray(_SEA_LEVEL_PRESSURE - 14_000 * hill + 60 * noise)


def _as_dataset(
    fields: dict[str, Floats], rain: Floats, surface_pressure: Floats, time: datetime
) -> xr.Dataset:
    dims = ("member", "level", "lat", "lon")
    variables = {}
    for name, variable in _VARIABLES.items():
        attrs = {"standard_name": variable.standard_name, "units": variable.units}
        variables[name] = xr.Variable(dims, fields[name].astype(np.float32), attrs)
    rain_attrs = {"long_name": "rain water", "units": "kg kg-1"}
    variables["qr"] = xr.Variable(dims, rain.astype(np.float32), rain_attrs)
    surface_attrs = {"standard_name": "surface_air_pressure", "units": "Pa"}
    variables["ps"] = xr.Variable(("member", "lat", "lon"), surface_pressure, surface_attrs)
    variables["ptop"] = xr.Variable((), 0.0, {"units": "Pa"})
    sigma_attrs = {
        "standard_name": "atmosphere_sigma_coordinate",
        "positive": "down",
        "formula_terms": "sigma: level ps: ps ptop: ptop",
    }
    coords = {
        "time": time,
        "member": ("member", np.arange(1, len(rain) + 1), {"standard_name": "realization"}),
        "level": ("level", SIGMA, sigma_attrs),
        "lat": ("lat", LATITUDES, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("lon", LONGITUDES, {"standard_name": "longitude", "units": "degrees_east"}),
    }
    attrs = {"Conventions": "CF-1.8", "source": "Synthetic data from `ensloc demo`; not weather"}
    return xr.Dataset(variables, coords, attrs)
