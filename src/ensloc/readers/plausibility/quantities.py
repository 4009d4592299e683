"""The checked columns in the terms of the checks."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.readers.cf.variables import KEPT_RELATIVE_HUMIDITY
from ensloc.readers.profiles import FirstColumns
from ensloc.readers.units import conversion

COLDEST = 100  # K
WARMEST = 400  # K
_STANDARD_PRESSURE = 1000  # hPa
_LARGEST_PERTURBATION = 100  # in any units


def values_in(profiles: FirstColumns, label: str, units: str) -> Floats | None:
    """None if there is no such variable, or its units do not say that it is this quantity."""
    variable = profiles.variables.get(label)
    if variable is None or variable.derivation == KEPT_RELATIVE_HUMIDITY:
        return None
    convert = conversion(variable.units, units)
    return np.asarray(convert(profiles.values[label])) if convert else None


def are_perturbations(values: Floats) -> bool:
    """Whether the members scatter around zero. A single one must be small and of both signs."""
    by_member = values[:, np.isfinite(values).all(axis=0)].astype(np.float64)
    if not by_member.size or abs(by_member).max() > _LARGEST_PERTURBATION:
        return False
    if len(by_member) == 1:
        return bool(np.mean(by_member**2) < 3**2 and by_member.min() <= 0 <= by_member.max())
    variance = by_member.var(axis=0, ddof=1).mean()
    return bool(np.mean(by_member.mean(axis=0) ** 2) <= 2**2 * variance)


def level_pressures(profiles: FirstColumns) -> Floats:
    """Of the levels in hPa, roughly for heights. NaN for depths and bare levels."""
    coordinate = profiles.coordinate
    if coordinate.kind == "pressure":
        return profiles.levels
    if coordinate.kind == "height":
        return np.asarray(_STANDARD_PRESSURE * np.exp(-profiles.levels / coordinate.scale_height))
    return np.full(len(profiles.levels), np.nan)


def level_in_words(profiles: FirstColumns, level: float) -> str:
    return profiles.coordinate.with_units(float(f"{level:.4g}"))
