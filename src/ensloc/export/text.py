"""How text and numbers are written into a namelist or a YAML file."""

from collections.abc import Iterable

import numpy as np

_ESCAPES = {ord(character): f"\\x{ord(character):02x}" for character in '"&$'}


def quoted(text: str) -> str:
    """A YAML string on one line of ASCII, in which no namelist reader sees the start of a group."""
    escaped = text.encode("unicode_escape").decode().translate(_ESCAPES)
    return f'"{escaped}"'


def number(value: float) -> str:
    """Six digits and no exponent, which YAML readers disagree on. The report shows ? for NaN."""
    if np.isnan(value):
        return "?"
    return np.format_float_positional(value, precision=6, fractional=False, trim="0")


def numbers(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))
