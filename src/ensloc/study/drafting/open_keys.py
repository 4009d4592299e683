"""A draft for files that need a key which only the user can set."""

import re

from ensloc.core.errors import InputError

# For each key that a refusal may name, a value that shows its form.
_FORMS = {
    "variables": "{T: NAME, Q: NAME, U: NAME, V: NAME}",
    "dimensions": "{member: NAME, level: NAME, horizontal: [NAME, NAME]}",
    "pressure": "NAME",
    "pressure_units": "hPa",
    "vertical": "{coordinate: height, variable: NAME, units: m}",
    "lead": "6h",
    "lagged": "[3h, 6h]",
    "check_values": "false",
}


class UndecidedError(InputError):
    """The files were found, but it takes a key under ``input`` to read them."""

    def __init__(self, message: str, pattern: str, keys: dict[str, str]) -> None:
        super().__init__(message)
        self.pattern = pattern
        self.keys = keys  # each that could settle it, with the form of its value


def as_undecided(error: InputError, pattern: str) -> InputError:
    """The error with the keys that it names, or as it is if it names none."""
    named = re.findall(r"input\.(\w+)(?:: (hPa|Pa)\b)?", str(error))
    keys = {key: value or _FORMS[key] for key, value in named if key in _FORMS}
    return UndecidedError(str(error), pattern, keys) if keys else error
