"""A column whose values are possible, but not at the levels that it gives them."""

import numpy as np

from ensloc.core.arrays import Floats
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
from ensloc.readers.profiles import FirstColumns, median_by_level
from ensloc.readers.units import are_absent

_ABOVE_WARM_AIR = 200  # hPa


def upside_down(profiles: FirstColumns) -> str | None:
    """Compare the lowest third of the levels with the highest third below the stratopause."""
    pressures = level_pressures(profiles)
    upwards = [level for level in np.argsort(-pressures) if pressures[level] > 5]
    if len(upwards) < 2:
        return None
    third = max(len(upwards) // 3, 1)
    ends = (upwards[:third], upwards[-third:])
    bottom, top = (float(np.median(pressures[end])) for end in ends)
    if bottom < 500 or top > 0.75 * bottom:
        return None
    where = [level_in_words(profiles, float(np.median(profiles.levels[end]))) for end in ends]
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
    humidity = values_in(profiles, "Q", "kg/kg")
    if humidity is not None and not are_perturbations(profiles.values["Q"]):
        below, above = (_median(median_by_level(humidity)[end]) for end in ends)
        if above > max(30 * below, 1e-3) and below > 0:
            return f"Q is {below:.2g} kg/kg at {where[0]}, but {above:.2g} at {where[1]}. {remedy}"
    return None


def misplaced_troposphere(profiles: FirstColumns) -> str | None:
    """Warm air that cools with height, but high above the ground, has a wrong pressure."""
    pressures = level_pressures(profiles)
    kelvin = _temperature_profile(profiles)
    if kelvin is None or profiles.coordinate.kind != "pressure":
        return None
    is_known = np.isfinite(kelvin) & (pressures >= 1)
    if not is_known.any() or pressures[is_known].max() > _ABOVE_WARM_AIR:
        return None
    lowest = np.argmax(np.where(is_known, pressures, 0))
    could_be_hectopascals = pressures[lowest] <= HIGHEST_PRESSURE / 100
    warm = 250 if could_be_hectopascals else 270  # K
    if kelvin[lowest] < max(kelvin[is_known].min() + 20, warm):
        return None
    cause = "kPa were taken as hPa, or that is the thickness of the layers. Correct its units"
    if could_be_hectopascals:
        cause = (
            "hPa were taken as Pa. Correct the units in the file, or set input.pressure_units: hPa"
        )
    return (
        f"its lowest level is at {pressures[lowest]:.4g} hPa, and yet has {kelvin[lowest]:.1f} K "
        f"under air that cools with height. Most likely {cause}"
    )


def _temperature_profile(profiles: FirstColumns) -> Floats | None:
    """In K. Without units it counts only if its values could be those of air."""
    variable = profiles.variables.get("T")
    if variable is None or variable.derivation == KEPT_POTENTIAL_TEMPERATURE:
        return None
    kelvin = values_in(profiles, "T", "K")
    if are_absent(variable.units) and COLDEST < _median(profiles.values["T"]) < WARMEST:
        kelvin = profiles.values["T"]
    if kelvin is None or are_perturbations(profiles.values["T"]):
        return None
    return median_by_level(kelvin)


def _median(values: Floats) -> float:
    return float(median_by_level(values.reshape(1, 1, -1))[0])
