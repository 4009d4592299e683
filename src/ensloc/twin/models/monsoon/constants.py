"""The model's constants, in m, s and K. ``docs/methods/monsoon.md`` says where each comes from."""

from collections.abc import Callable
from math import pi, radians, sqrt
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ensloc.core.separation import EARTH_RADIUS

HOUR = 3600.0
DAY = 24 * HOUR

COLUMNS = 256
WALL_LATITUDE = 40.0  # degrees, south and north
METRES_PER_DEGREE = 1000 * EARTH_RADIUS * radians(1)
LATITUDES = WALL_LATITUDE * ((2 * np.arange(COLUMNS) + 1) / COLUMNS - 1)

TROPOSPHERE = 16_000.0  # its depth H
BOUNDARY_LAYER = 500.0  # its depth h
WAVE_SPEED = 50.0  # c, of the first baroclinic mode
LATTICE_SITES = 30 * 30  # in each column; each is clear or has one cloud

_BUOYANCY = 9.81 / 300  # g / θ₀

_Numbers = TypeVar("_Numbers", bound=tuple[float, ...])


def single(value: float) -> float:
    """With a plain number, Numba would do the model's arithmetic in the slower double precision."""
    return cast(float, np.float32(value))


def in_single_precision(numbers: _Numbers) -> _Numbers:
    """The same named tuple, for a kernel."""
    named_tuple: Callable[..., _Numbers] = type(numbers)
    return named_tuple(*map(single, numbers))


ZERO = single(0)
HALF = single(1 / 2)
ONE = single(1)
TWO = single(2)
ROOT_TWO = single(sqrt(2))
DEPTH_RATIO = single(BOUNDARY_LAYER / TROPOSPHERE)  # δ
MEAN_OF_FIRST_MODE = single(2 * sqrt(2) / pi)  # κ: of √2 sin(πz/H)
PRESSURE_PER_KELVIN = single(_BUOYANCY * TROPOSPHERE / pi)  # G: hydrostatic, over the density
LAYER_PRESSURE_PER_KELVIN = single(_BUOYANCY * BOUNDARY_LAYER / 2)  # G_b: likewise, of θ_b
STRATIFICATION = single(WAVE_SPEED**2 / PRESSURE_PER_KELVIN)  # α = (H/π) dθ/dz, which is 15 K


class Constants(NamedTuple):
    """Those that a kernel is given. A ``rate`` is one over a time scale."""

    # The grid
    step: float = 180.0
    spacing: float = 2 * WALL_LATITUDE * METRES_PER_DEGREE / COLUMNS
    beta: float = 2.28e-11
    viscosity: float = 5e4  # m²/s
    grid_noise_rate: float = 1 / HOUR  # at which the hyperdiffusion damps the shortest wave

    # The free troposphere
    friction_rate: float = 1 / (20 * DAY)
    cooling: float = 1 / DAY  # Q₁, by radiation
    relaxation_rate: float = 1 / (50 * DAY)  # of θ, by radiation
    moisture_stratification: float = 0.9 * STRATIFICATION  # Q̃
    second_mode_convergence: float = 0.2  # λ̃: of the mean moisture, relative to the first mode's
    second_mode_transport: float = 0.1  # α̃: likewise, of q

    # The boundary layer
    drag_rate: float = 1e-5
    mixing_rate: float = 1 / (8 * HOUR)  # of momentum, with the air above
    sea_excess: float = 10.0  # θ_es − θ_eb, in equilibrium
    layer_excess: float = 11.0  # θ_eb less the middle troposphere's θ_e, in equilibrium
    warm_pool: float = 5.0  # the height of the Gaussian in θ_es
    warm_pool_latitude: float = 15.0  # degrees
    warm_pool_width: float = 7.2  # degrees: its standard deviation
    sensible_share: float = 0.23  # dθ/dθ_es of saturated air at 300 K

    # Convection
    cape_per_kelvin: float = 320.0  # R, in J/kg/K
    cape_scale: float = 400.0  # J/kg
    dryness_scale: float = 30.0
    cape_by_temperature: float = 1.7  # γ
    second_mode_in_middle: float = 0.1  # γ₂: θ₂'s share in the middle troposphere's θ
    second_mode_at_low_levels: float = 2.0  # likewise, for the low-level CAPE
    heating_per_updraft: float = STRATIFICATION / 5000  # α / H_m, in K/s for 1 m/s
    adjustment_rate: float = 1 / (2 * HOUR)  # 1 / τ_c
    deep_by_layer: float = 0.5  # a₁
    deep_by_moisture: float = 0.5  # a₂
    deep_by_temperature: float = 2.0  # a₀
    congestus_strength: float = 0.5  # α_c
    stratiform_strength: float = 0.125  # α_s
    stratiform_rain: float = 0.4  # ξ_s
    downdraft_by_stratiform: float = 0.25  # μ


class Transitions(NamedTuple):
    """A number for each change of a lattice site: a time scale, or a rate."""

    clear_to_congestus: float
    congestus_to_clear: float
    congestus_to_deep: float
    clear_to_deep: float
    deep_to_stratiform: float
    deep_to_clear: float
    stratiform_to_clear: float


# In hours: Table 1 of De La Chevrotière and Harlim (2018).
_MEAN_TIMES = Transitions(31.789, 1.761, 0.238, 11.821, 0.2570, 9.551, 1.021)
_DEVIATIONS = Transitions(4.795, 0.224, 0.001, 0.211, 0.0001, 13.146, 0.002)

# The greatest rates of each regime. B's time scales are longer by one standard deviation.
REGIMES = {
    "A": Transitions(*1 / (HOUR * np.array(_MEAN_TIMES))),
    "B": Transitions(*1 / (HOUR * np.add(_MEAN_TIMES, _DEVIATIONS))),
}
