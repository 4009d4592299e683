"""Temperature and specific humidity from what a model writes instead. Pressures are in hPa."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.contents import Field, Selection
from ensloc.readers.units import plain_units

KAPPA = 2 / 7  # R / c_p of dry air
EPSILON = 0.62196  # the molar mass of water over that of dry air
_FREEZING = 273.15


def from_potential_temperature(theta: Field, pressure: Field) -> Field:
    def formula(theta: xr.Variable, pressure: xr.Variable) -> xr.Variable:
        return theta * (pressure / 1000) ** KAPPA

    return _computed(formula, [theta, pressure], "K", "temperature from potential temperature")


def from_mixing_ratio(ratio: Field) -> Field:
    one = 1000 if plain_units(ratio.units) == "gkg-1" else 1
    words = "specific humidity from the mixing ratio"
    return _computed(lambda ratio: ratio / (one + ratio), [ratio], "kg kg-1", words)


def from_relative_humidity(humidity: Field, temperature: Field, pressure: Field) -> Field:
    saturated = {"%": 100, "percent": 100, "1": 1, "fraction": 1}.get(plain_units(humidity.units))
    freezing = {"k": _FREEZING, "degc": 0}.get(plain_units(temperature.units))
    if saturated is None or freezing is None:
        raise InputError(
            f"cannot derive Q from {humidity.name!r} in {humidity.units or 'no units'} and "
            f"{temperature.name!r} in {temperature.units or 'no units'}: that takes % or 1, and K "
            f"or degC. To use it as it is, give it another label: input.variables: "
            f"{{RH: {humidity.name}, T: {temperature.name}}}."
        )

    def formula(humidity: xr.Variable, heat: xr.Variable, pressure: xr.Variable) -> xr.Variable:
        celsius = heat - freezing
        saturation = 6.112 * math.e ** (17.67 * celsius / (celsius + 243.5))  # Bolton (1980)
        vapour = humidity / saturated * saturation
        return EPSILON * vapour / (pressure - (1 - EPSILON) * vapour)

    words = "specific humidity from relative humidity over water"
    return _computed(formula, [humidity, temperature, pressure], "kg kg-1", words)


def _computed(
    formula: Callable[..., xr.Variable], inputs: list[Field], units: str, words: str
) -> Field:
    def read(selection: Selection) -> xr.Variable:
        return formula(*(field.read(selection).astype(np.float64) for field in inputs))

    derivation = ", then ".join(filter(None, [inputs[0].derivation, words]))
    return replace(inputs[0], units=units, read=read, derivation=derivation)
