"""Units as files spell them, converted by Pint. What cannot be understood is never guessed."""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

# Spellings that follow no grammar. The keys are in lower case, without spaces or punctuation.
_PHRASES = {
    "kelvin": "degk degreek degreesk degreekelvin degreeskelvin degkelvin °k",
    "degC": "c °c degc degreec degreesc celsius degcelsius degreecelsius degreescelsius celcius "
    "centigrade degreecentigrade degreescentigrade",
    "degF": "f °f degf degreef degreesf fahrenheit degreefahrenheit degreesfahrenheit",
    "1": "0-1 (0-1) fraction proportion kgkg-1",
    "g/kg": "gkg-1",
    "m/s": "ms-1",
    "m": "gpm geopotentialmeter geopotentialmeters geopotentialmetre geopotentialmetres",
}
_BY_PHRASE = {text: units for units, texts in _PHRASES.items() for text in texts.split()}

_PLACEHOLDERS = ("", "-", "~", "none", "unknown", "n/a", "na", "unitless", "no units", "nounits")

# Symbols that models write in any case. To Pint, mb would be a millibarn and gr a grain.
_SYMBOLS = {symbol.lower(): symbol for symbol in "Pa hPa kPa K g kg m km cm s mbar bar".split()}  # noqa: SIM905
_SYMBOLS |= {
    "mb": "mbar",
    "mbs": "mbar",
    "cb": "cbar",
    "db": "dbar",
    "gr": "g",
    "gm": "g",
    "per": "/",
}
_LONGEST_SYMBOL = 4  # longer words are names, which Pint knows in lower case

# A number, then words with whole powers. Pint would also work out any sum that it is given.
_GRAMMAR = re.compile(r"(\d+\.?\d*(e[-+]?\d\d?)?)?([ /]*[^\W\d]+(\*\*-?\d)?(?![^\W\d]))*")
# Ratios of amounts or volumes. They have no dimension, and yet are no ratios of masses.
_BY_VOLUME = re.compile(r"mol|ppm|ppb|m\*\*-?3")
_MASS = re.compile(r"(?i)kg|gram|\bg\b")


class Conversion(NamedTuple):
    """What turns a value into other units: ``value / divisor + offset``."""

    divisor: float
    offset: float = 0

    def __call__(self, values: Any) -> Any:
        converted = values / self.divisor
        return converted + self.offset if self.offset else converted


def conversion(units: object, target: str) -> Conversion | None:
    """None if the units are absent, unknown, or those of another quantity than the target's."""
    return _conversion(str(units or "").strip(), target)


def are_absent(units: object) -> bool:
    """Whether the attribute is missing, or only says that there is nothing to say."""
    return str(units or "").strip().lower() in _PLACEHOLDERS


def is_pressure(units: object) -> bool:
    return conversion(units, "hPa") is not None


def is_length(units: object) -> bool:
    return conversion(units, "m") is not None


def is_mass_ratio(units: object) -> bool:
    """Whether they name masses, as ``g/kg`` does and ``1`` or ``%`` do not."""
    return conversion(units, "1") is not None and bool(_MASS.search(str(units)))


def units_per_hectopascal(units: object) -> float:
    """What to divide a pressure by to get hPa. Other units raise a ValueError."""
    found = conversion(units, "hPa")
    if found is None:
        raise ValueError(f"{units!r} are not units of pressure")
    return found.divisor


def are_same_units(units: str, other: str) -> bool:
    """Whether these are two spellings of one unit, as ``m/s`` and ``m s**-1`` are."""
    if _phrase(units) == _phrase(other):
        return True
    return conversion(units, other) == Conversion(1)


@lru_cache(maxsize=1024)
def _conversion(units: str, target: str) -> Conversion | None:
    source_text = _for_pint(units)
    target_text = _for_pint(target)
    if source_text is None or target_text is None:
        return None
    if source_text == target_text:
        return Conversion(1)
    if _BY_VOLUME.search(source_text) and not _BY_VOLUME.search(target_text):
        return None
    source = _quantity(source_text)
    wanted = _quantity(target_text)
    if source is None or wanted is None or source.dimensionality != wanted.dimensionality:
        return None

    def converted(value: float) -> float:
        quantity = _registry().Quantity(value * source.magnitude, source.units)
        return float(quantity.m_as(wanted.units) / wanted.magnitude)

    offset = converted(0)
    divisor = 1 / (converted(1) - offset)
    # Rounded, so that a hectopascal is exactly 100 Pa.
    return Conversion(float(f"{divisor:.11g}"), round(offset, 9))


def _phrase(units: str) -> str:
    return re.sub(r"[\s_*^.{}]", "", units.lower())


def _for_pint(units: str) -> str | None:
    """Such as ``kg kg**-1`` for ``KG KG^{-1}``. None for what is no product of units."""
    if known := _BY_PHRASE.get(_phrase(units)):
        return known
    text = units.replace("%", "percent").replace("−", "-").replace("⁻", "-")
    text = text.translate(str.maketrans("¹²³", "123", "{}[]()"))
    text = re.sub(r"^10(\^|\*\*)?(?=-\d)", "1e", text)
    number, words = re.findall(r"(?is)(\d+\.?\d*(?:e[-+]?\d+)?)?(.*)", text)[0]
    words = re.sub(r"\*\*|\^", "", words)
    words = re.sub(r"[\s*.·]+", " ", words)
    words = re.sub(r"[^\W\d]+", _word_for_pint, words)
    words = re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", words)
    text = f"{number.lower()} {words.strip()}".strip()
    return text if text and _GRAMMAR.fullmatch(text) else None


def _word_for_pint(match: re.Match[str]) -> str:
    word = match[0]
    if len(word) > _LONGEST_SYMBOL:
        return word.lower()
    return _SYMBOLS.get(word.lower(), word)


def _quantity(text: str) -> Any:
    """One of these units, as Pint's quantity. None if it does not know them."""
    from pint import PintError

    registry = _registry()
    try:
        quantity = registry.Quantity(registry.parse_expression(text))
    except (PintError, ArithmeticError, AssertionError, TypeError, ValueError):
        return None
    return quantity if 0 < quantity.magnitude < float("inf") else None


@cache
def _registry() -> Any:
    """Made on first use, since that takes a quarter of a second."""
    import pint

    return pint.UnitRegistry()
