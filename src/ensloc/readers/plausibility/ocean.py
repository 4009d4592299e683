"""What makes no physical sense in an ocean, beyond a temperature that is none on Earth."""

import numpy as np

from ensloc.readers.profiles import FirstColumns, median_by_level
from ensloc.readers.units import conversion

_DEEPEST = 11_500  # m
_SALTIEST = 500  # in any of its units; brines stay below it
_MIXED_LAYER = 100  # m
_WARMEST_ABYSS = 8  # K above the surface. Polar seas reach 6


def ocean_implausibility(profiles: FirstColumns) -> str | None:
    """The first value that makes no sense, with its likely cause."""
    depths = profiles.levels
    if profiles.coordinate.kind != "depth" or not np.isfinite(depths).any():
        return None
    if np.nanmax(depths) > _DEEPEST:
        return (
            f"its levels reach a depth of {np.nanmax(depths):.6g} m. Most likely they are in cm. "
            "Set input.vertical: {coordinate: depth, units: cm}"
        )
    salinity = profiles.values.get("S")
    if salinity is not None and (abs(salinity) > _SALTIEST).any():
        value = salinity.flat[np.nanargmax(abs(salinity))]
        return (
            f"S ({profiles.variables['S'].name!r}) is {value:.4g}, which is no salinity. Most "
            "likely that is a missing value without a _FillValue. Correct its attributes"
        )
    return _of_order(profiles)


def _of_order(profiles: FirstColumns) -> str | None:
    """Compare the top level with the deepest."""
    to_celsius = (
        conversion(profiles.variables["T"].units, "degC") if "T" in profiles.values else None
    )
    if to_celsius is None:
        return None
    celsius = to_celsius(median_by_level(profiles.values["T"]))
    depths = np.where(np.isfinite(celsius), profiles.levels, np.nan)
    if not (depths > _MIXED_LAYER).any():
        return None
    top = np.nanargmin(depths)
    bottom = np.nanargmax(depths)
    if celsius[bottom] - celsius[top] <= _WARMEST_ABYSS:
        return None
    return (
        f"T is {celsius[top]:.1f} °C at {depths[top]:.4g} m, but {celsius[bottom]:.1f} °C at "
        f"{depths[bottom]:.4g} m. Most likely its columns are upside down: the fields run the "
        "other way than what locates their levels. Put them in one order"
    )
