"""A pressure, temperature or humidity that no atmosphere has."""

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.errors import listed
from ensloc.readers.cf.variables import KEPT_POTENTIAL_TEMPERATURE
from ensloc.readers.options import HIGHEST_PRESSURE
from ensloc.readers.plausibility.quantities import (
    COLDEST,
    WARMEST,
    are_perturbations,
    level_in_words,
    level_pressures,
    values_in,
)
from ensloc.readers.profiles import FirstColumns

_TOP_OF_LIMITS = 50  # hPa; above lie thermospheres, and the sponge layers of idealised models
_MOISTEST = 0.1  # kg/kg
_LOWEST_SURFACE_PRESSURE = 250  # hPa
_CORRECT_UNITS = "Correct its attribute units"


def impossible_pressure(profiles: FirstColumns) -> str | None:
    if profiles.surface_pressure:
        name, value = profiles.surface_pressure
        if value < _LOWEST_SURFACE_PRESSURE or value > HIGHEST_PRESSURE:
            return (
                f"its surface pressure {name!r} is {value:.5g} hPa. Most likely it is not in the "
                f"units that it names, or it is a perturbation or a logarithm. {_CORRECT_UNITS}"
            )
    pressures = profiles.levels[np.isfinite(profiles.levels)]
    if profiles.coordinate.kind != "pressure" or not len(pressures):
        return None
    if pressures.max() > HIGHEST_PRESSURE:
        return (
            f"its pressure reaches {pressures.max():.5g} hPa. Most likely Pa were taken as hPa. "
            "Correct the units in the file, or set input.pressure_units: Pa"
        )
    steps = np.diff(pressures) / abs(pressures).max()
    turns = profiles.are_model_levels and steps.size and steps.min() < -0.01 < 0.01 < steps.max()
    if pressures.min() < 0 or turns:
        values = listed((f"{pressure:.4g}" for pressure in pressures), most=10)
        return (
            f"the pressure of its levels is {values} hPa, which is no column's. Most likely that "
            "is a perturbation or a thickness, or its levels or coefficients are out of order. "
            "Sort the levels, or set input.pressure to the whole pressure"
        )
    return None


def impossible_temperature(profiles: FirstColumns) -> str | None:
    kelvin = values_in(profiles, "T", "K")
    if kelvin is None or are_perturbations(profiles.values["T"]):
        return None
    kelvin = _in_lower_atmosphere(kelvin, profiles)
    is_potential = profiles.variables["T"].derivation == KEPT_POTENTIAL_TEMPERATURE
    if _is_often(kelvin < COLDEST, profiles):
        index = int(np.nanargmin(kelvin))
        cause = "it is in °C, or a departure from a base state"
    elif _is_often(kelvin > WARMEST, profiles) and not is_potential:
        index = int(np.nanargmax(kelvin))
        cause = "it is in other units, or a potential temperature without its standard_name"
    else:
        return None
    return (
        f"{_value_in_words(profiles, 'T', index)}, which is no temperature on Earth. Most likely "
        f"{cause}, or that is a missing value without a _FillValue. Correct its attributes"
    )


def impossible_humidity(profiles: FirstColumns) -> str | None:
    humidity = values_in(profiles, "Q", "kg/kg")
    if humidity is None:
        return None
    humidity = _in_lower_atmosphere(humidity, profiles)
    if not (abs(humidity) > _MOISTEST).any():
        return None
    variable = profiles.variables["Q"]
    # A formula has bent derived values, so that even their correlations are wrong.
    if not variable.derivation and are_perturbations(profiles.values["Q"]):
        return None
    cause = "in g/kg"
    if "relative" in variable.derivation:
        cause = "in %"
    return (
        f"{_value_in_words(profiles, 'Q', int(np.nanargmax(abs(humidity))))}, and no air holds "
        f"more than {_MOISTEST} kg/kg. Most likely it is {cause} and does not say so, or that is a "
        f"missing value without a _FillValue. {_CORRECT_UNITS}"
    )


def _in_lower_atmosphere(values: Floats, profiles: FirstColumns) -> Floats:
    """NaN above the levels that have limits. The lowest has them, short of the thermosphere."""
    pressures = level_pressures(profiles)
    if np.isnan(pressures).all():
        return values
    is_above = pressures < max(min(float(np.nanmax(pressures)), _TOP_OF_LIMITS), 0.01)
    return np.where(is_above[:, np.newaxis], np.nan, values)


def _is_often(is_outside: Booleans, profiles: FirstColumns) -> bool:
    """Once is enough, but among bare levels, which may reach any height, it takes half of them."""
    if profiles.coordinate.kind == "level":
        return bool(is_outside.any(axis=(0, 2)).mean() > 0.5)
    return bool(is_outside.any())


def _value_in_words(profiles: FirstColumns, label: str, flat_index: int) -> str:
    """Such as ``T ('t') is 16.39 K at 500 hPa``."""
    values = profiles.values[label]
    variable = profiles.variables[label]
    _, level, _ = np.unravel_index(flat_index, values.shape)
    where = level_in_words(profiles, profiles.levels[level])
    return (
        f"{label} ({variable.name!r}) is {values.flat[flat_index]:.4g} {variable.units} at {where}"
    )
