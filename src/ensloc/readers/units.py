"""The units that ensloc has to understand."""

import re

_PER_HECTOPASCAL = {
    "pa": 100,
    "pascal": 100,
    "hpa": 1,
    "hectopascal": 1,
    "mb": 1,
    "mbar": 1,
    "millibar": 1,
    "kpa": 0.1,
    "bar": 0.001,
}

_CELSIUS = ("c", "°c", "celsius", "deg_c", "degree_celsius", "degrees_celsius")
_SYNONYMS = {"kelvin": "k", "degk": "k", "kgkg-1": "1", "0-1": "1"}
_SYNONYMS |= dict.fromkeys(_CELSIUS, "degc")


def is_pressure(units: object) -> bool:
    return _singular(units) in _PER_HECTOPASCAL


def units_per_hectopascal(units: object) -> float:
    """What to divide a pressure by to get hPa. Other units raise a ValueError."""
    if not is_pressure(units):
        raise ValueError(f"{units!r} are not units of pressure")
    return _PER_HECTOPASCAL[_singular(units)]


def _singular(units: object) -> str:
    return str(units).strip().lower().removesuffix("s")


def plain_units(units: str) -> str:
    """One spelling for ``m/s``, ``m s-1`` and ``m s**-1``, so that units can be compared."""
    without_division = re.sub(r"/\s*([a-z]+)$", r"\1-1", units.strip().lower())
    plain = re.sub(r"[\s*^.]", "", without_division)
    return _SYNONYMS.get(plain, plain)
