"""Temperature and specific humidity from what a model writes instead. Pressures are in hPa."""

import math
from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.field import Field, Selection
from ensloc.readers.units import conversion

KAPPA = 2 / 7  # R / c_p of dry air
EPSILON = 0.62196  # the molar mass of water over that of dry air

_REFERENCE_PRESSURE = 1000  # hPa, of potential temperature


def from_potential_temperature(theta: Field, pressure: Field) -> Field:
    """The temperature in K: T = θ (p / 1000 hPa)^κ."""

    def formula(theta: xr.Variable, pressure: xr.Variable) -> xr.Variable:
        return theta * (pressure / _REFERENCE_PRESSURE) ** KAPPA

    inputs = [theta.in_units("K", if_absent="K"), pressure]
    return _computed(formula, inputs, "K", "temperature from potential temperature")


def from_mixing_ratio(mixing_ratio: Field) -> Field:
    """The specific humidity in kg/kg: q = r / (1 + r)."""

    def formula(mixing_ratio: xr.Variable) -> xr.Variable:
        return mixing_ratio / (1 + mixing_ratio)

    # CF lets a ratio go without units.
    inputs = [mixing_ratio.in_units("kg/kg", if_absent="1")]
    return _computed(formula, inputs, "kg kg-1", "specific humidity from the mixing ratio")


def from_relative_humidity(humidity: Field, temperature: Field, pressure: Field) -> Field:
    """The specific humidity in kg/kg: q = ε e / (p − (1 − ε) e), with the vapour pressure e."""
    if not (conversion(humidity.units, "1") and conversion(temperature.units, "degC")):
        raise InputError(
            f"cannot derive Q from {humidity.name!r} in {humidity.units or 'no units'} and "
            f"{temperature.name!r} in {temperature.units or 'no units'}: that takes % or 1, and K "
            f"or degC. To use it as it is, give it another label: input.variables: "
            f"{{RH: {humidity.name}, T: {temperature.name}}}."
        )

    def formula(humidity: xr.Variable, celsius: xr.Variable, pressure: xr.Variable) -> xr.Variable:
        vapour_pressure = humidity * _saturation_pressure(celsius)
        return EPSILON * vapour_pressure / (pressure - (1 - EPSILON) * vapour_pressure)

    derivation = "specific humidity from relative humidity over water"
    inputs = [humidity.in_units("1"), temperature.in_units("degC"), pressure]
    return _computed(formula, inputs, "kg kg-1", derivation)


def _saturation_pressure(celsius: xr.Variable) -> xr.Variable:
    """Of water vapour over liquid water, in hPa (Bolton 1980)."""
    return 6.112 * math.e ** (17.67 * celsius / (celsius + 243.5))


def _computed(
    formula: Callable[..., xr.Variable], inputs: list[Field], units: str, derivation: str
) -> Field:
    """The result takes the name and the precision of the first input."""

    def read(selection: Selection) -> xr.Variable:
        return formula(*(field.read_float64(selection) for field in inputs))

    first = inputs[0]
    if first.derivation:
        derivation = f"{first.derivation}, then {derivation}"
    return replace(first, units=units, read=read, derivation=derivation)
