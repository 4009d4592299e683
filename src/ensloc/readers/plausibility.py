"""Check what was read for physical sense, whatever the layout.

The limits are wide: they are to catch wrong units and a wrong order, and no weather. Values whose
units do not say that they are a temperature or a humidity, as a toy model's, have no limits.
"""

import numpy as np

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.variables import KEPT_POTENTIAL_TEMPERATURE, KEPT_RELATIVE_HUMIDITY
from ensloc.readers.inventory import Inventory
from ensloc.readers.ocean_sense import ocean_implausibility
from ensloc.readers.options import HIGHEST_PRESSURE, ReadOptions
from ensloc.readers.profiles import FirstColumns, median_by_level, read_profiles
from ensloc.readers.units import are_absent, conversion

_COLDEST = 100  # K
_WARMEST = 400  # K
_TOP_OF_LIMITS = 50  # hPa; above lie thermospheres, and the sponge layers of idealised models
_MOISTEST = 0.1  # kg/kg
_LOWEST_SURFACE_PRESSURE = 250  # hPa
_STANDARD_PRESSURE = 1000  # hPa
_LARGEST_PERTURBATION = 100  # in any units
_MEMBERS_TO_COMPARE = 4

_CORRECT_UNITS = "Correct its attribute units"


class ImplausibleError(InputError):
    """What was read makes no physical sense."""

    is_worth_retrying = True  # since input.check_values is no key of a stage


def check_plausible(inventory: Inventory, positions: Integers, options: ReadOptions) -> None:
    """Refuse a cycle whose first member is no atmosphere or ocean, and no perturbation either."""
    if not options.check_values:
        return
    labels: list[str] = [label for label in ("T", "Q", "S") if label in inventory.variables]
    if not implausibility(read_profiles(inventory, positions, options, labels)):
        return
    # It takes several members to know perturbations.
    profiles = read_profiles(inventory, positions, options, labels, _MEMBERS_TO_COMPARE)
    if problem := implausibility(profiles):
        raise ImplausibleError(
            f"{inventory.path}: {problem}. If it is meant so, as in a toy model, "
            "set input.check_values: false."
        )


def implausibility(profiles: FirstColumns) -> str | None:
    """The first value that makes no sense, with its likely cause."""
    return (
        _of_pressure(profiles)
        or _of_temperature(profiles)
        or _of_humidity(profiles)
        or _of_order(profiles)
        or _of_stratosphere(profiles)
        or ocean_implausibility(profiles)
    )


def _of_pressure(profiles: FirstColumns) -> str | None:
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


def _of_temperature(profiles: FirstColumns) -> str | None:
    kelvin = _in_units(profiles, "T", "K")
    if kelvin is None or _are_perturbations(profiles.values["T"]):
        return None
    kelvin = _in_lower_atmosphere(kelvin, profiles)
    is_potential = profiles.variables["T"].derivation == KEPT_POTENTIAL_TEMPERATURE
    if _is_often(kelvin < _COLDEST, profiles):
        index = int(np.nanargmin(kelvin))
        cause = "it is in °C, or a departure from a base state"
    elif _is_often(kelvin > _WARMEST, profiles) and not is_potential:
        index = int(np.nanargmax(kelvin))
        cause = "it is in other units, or a potential temperature without its standard_name"
    else:
        return None
    return (
        f"{_value_in_words(profiles, 'T', index)}, which is no temperature on Earth. Most likely "
        f"{cause}, or that is a missing value without a _FillValue. Correct its attributes"
    )


def _of_humidity(profiles: FirstColumns) -> str | None:
    humidity = _in_units(profiles, "Q", "kg/kg")
    if humidity is None:
        return None
    humidity = _in_lower_atmosphere(humidity, profiles)
    if not (abs(humidity) > _MOISTEST).any():
        return None
    variable = profiles.variables["Q"]
    # A formula has bent derived values, so that even their correlations are wrong.
    if not variable.derivation and _are_perturbations(profiles.values["Q"]):
        return None
    cause = "in g/kg"
    if "relative" in variable.derivation:
        cause = "in %"
    return (
        f"{_value_in_words(profiles, 'Q', int(np.nanargmax(abs(humidity))))}, and no air holds "
        f"more than {_MOISTEST} kg/kg. Most likely it is {cause} and does not say so, or that is a "
        f"missing value without a _FillValue. {_CORRECT_UNITS}"
    )


def _of_order(profiles: FirstColumns) -> str | None:
    """Compare the lowest third of the levels with the highest third below the stratopause."""
    pressures = _pressures(profiles)
    upwards = [level for level in np.argsort(-pressures) if pressures[level] > 5]
    if len(upwards) < 2:
        return None
    third = max(len(upwards) // 3, 1)
    ends = (upwards[:third], upwards[-third:])
    bottom, top = (float(np.median(pressures[end])) for end in ends)
    if bottom < 500 or top > 0.75 * bottom:
        return None
    where = [_level_in_words(profiles, float(np.median(profiles.levels[end]))) for end in ends]
    remedy = (
        "Most likely its columns are upside down: the fields run the other way than the "
        "coordinate or the coefficients that locate their levels. Put them in one order"
    )
    if (kelvin := _temperature_profile(profiles)) is not None:
        below, above = (_median(kelvin[end]) for end in ends)
        if above > max(below + 25, 245):
            if below > 260:
                remedy += ", or give a potential temperature its standard_name"
            return f"T is {below:.1f} K at {where[0]}, but {above:.1f} K at {where[1]}. {remedy}"
    humidity = _in_units(profiles, "Q", "kg/kg")
    if humidity is not None and not _are_perturbations(profiles.values["Q"]):
        below, above = (_median(median_by_level(humidity)[end]) for end in ends)
        if above > max(30 * below, 1e-3) and below > 0:
            return f"Q is {below:.2g} kg/kg at {where[0]}, but {above:.2g} at {where[1]}. {remedy}"
    return None


def _of_stratosphere(profiles: FirstColumns) -> str | None:
    """Between 12 and 1 hPa the air warms with height. A troposphere there has wrong units."""
    pressures = _pressures(profiles)
    kelvin = _temperature_profile(profiles)
    if kelvin is None or profiles.coordinate.kind != "pressure":
        return None
    is_known = np.isfinite(kelvin) & (pressures >= 1)
    if not is_known.any() or pressures[is_known].max() > HIGHEST_PRESSURE / 100:
        return None
    lowest = np.argmax(np.where(is_known, pressures, 0))
    if kelvin[lowest] < max(kelvin[is_known].min() + 20, 250):
        return None
    return (
        f"its lowest level is at {pressures[lowest]:.4g} hPa, and yet has {kelvin[lowest]:.1f} K "
        "under air that cools with height. Most likely hPa were taken as Pa. Correct the units in "
        "the file, or set input.pressure_units: hPa"
    )


def _in_units(profiles: FirstColumns, label: str, units: str) -> Floats | None:
    """None if there is no such variable, or its units do not say that it is this quantity."""
    variable = profiles.variables.get(label)
    if variable is None or variable.derivation == KEPT_RELATIVE_HUMIDITY:
        return None
    convert = conversion(variable.units, units)
    return np.asarray(convert(profiles.values[label])) if convert else None


def _in_lower_atmosphere(values: Floats, profiles: FirstColumns) -> Floats:
    """NaN above the levels that have limits. The lowest has them, short of the thermosphere."""
    pressures = _pressures(profiles)
    if np.isnan(pressures).all():
        return values
    is_above = pressures < max(min(float(np.nanmax(pressures)), _TOP_OF_LIMITS), 0.01)
    return np.where(is_above[:, np.newaxis], np.nan, values)


def _is_often(is_outside: Booleans, profiles: FirstColumns) -> bool:
    """Once is enough, but among bare levels, which may reach any height, it takes half of them."""
    if profiles.coordinate.kind == "level":
        return bool(is_outside.any(axis=(0, 2)).mean() > 0.5)
    return bool(is_outside.any())


def _temperature_profile(profiles: FirstColumns) -> Floats | None:
    """In K. Without units it counts only if its values could be those of air."""
    variable = profiles.variables.get("T")
    if variable is None or variable.derivation == KEPT_POTENTIAL_TEMPERATURE:
        return None
    kelvin = _in_units(profiles, "T", "K")
    if are_absent(variable.units) and _COLDEST < _median(profiles.values["T"]) < _WARMEST:
        kelvin = profiles.values["T"]
    if kelvin is None or _are_perturbations(profiles.values["T"]):
        return None
    return median_by_level(kelvin)


def _are_perturbations(values: Floats) -> bool:
    """Whether the members scatter around zero. A single one must be small and of both signs."""
    by_member = values[:, np.isfinite(values).all(axis=0)].astype(np.float64)
    if not by_member.size or abs(by_member).max() > _LARGEST_PERTURBATION:
        return False
    if len(by_member) == 1:
        return bool(np.mean(by_member**2) < 3**2 and by_member.min() <= 0 <= by_member.max())
    variance = by_member.var(axis=0, ddof=1).mean()
    return bool(np.mean(by_member.mean(axis=0) ** 2) <= 2**2 * variance)


def _pressures(profiles: FirstColumns) -> Floats:
    """Of the levels in hPa, roughly for heights. NaN for depths and bare levels."""
    coordinate = profiles.coordinate
    if coordinate.kind == "pressure":
        return profiles.levels
    if coordinate.kind == "height":
        return np.asarray(_STANDARD_PRESSURE * np.exp(-profiles.levels / coordinate.scale_height))
    return np.full(len(profiles.levels), np.nan)


def _median(values: Floats) -> float:
    return float(median_by_level(values.reshape(1, 1, -1))[0])


def _level_in_words(profiles: FirstColumns, level: float) -> str:
    return profiles.coordinate.with_units(float(f"{level:.4g}"))


def _value_in_words(profiles: FirstColumns, label: str, flat_index: int) -> str:
    """Such as ``T ('t') is 16.39 K at 500 hPa``."""
    values = profiles.values[label]
    variable = profiles.variables[label]
    _, level, _ = np.unravel_index(flat_index, values.shape)
    where = _level_in_words(profiles, profiles.levels[level])
    return (
        f"{label} ({variable.name!r}) is {values.flat[flat_index]:.4g} {variable.units} at {where}"
    )
