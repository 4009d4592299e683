"""The units that ensloc has to understand."""

import re

_PER_HECTOPASCAL = {"pa": 100, "pascal": 100, "kpa": 0.1, "bar": 0.001}
_PER_HECTOPASCAL |= dict.fromkeys(("hpa", "hectopascal", "mb", "mbar", "millibar"), 1)

_SAME = {"kelvin": "k", "degk": "k", "kgkg-1": "1", "0-1": "1"}
_SAME |= dict.fromkeys(("c", "°c", "celsius", "deg_c", "degree_celsius", "degrees_celsius"), "degc")


def units_per_hectopascal(units: object) -> float | None:
    """What to divide by to get hPa, or None if these are not units of pressure."""
    return _PER_HECTOPASCAL.get(str(units).strip().lower().removesuffix("s"))


def plain_units(units: str) -> str:
    """One spelling for ``m/s``, ``m s-1`` and ``m s**-1``, so that units can be compared."""
    plain = re.sub(r"[\s*^.]", "", re.sub(r"/\s*([a-z]+)$", r"\1-1", units.strip().lower()))
    return _SAME.get(plain, plain)
