"""What the user may ask of an export, and how it is read from the command line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError

_USUAL_VARIANCE = 0.99
_LONGEST_LIST = 2**20  # bytes


@dataclass(frozen=True)
class Options:
    """Each is named like its option."""

    levels: Floats | None = None  # the model's, in hPa
    horizontal_length: Floats | None = None  # Daley lengths in km: one, or one per level
    vertical_coordinate: Floats | None = None
    repair: Literal["unit", "own"] | None = None
    variance: float | None = None
    sec_size: Sequence[int] | None = None
    name: dict[str, list[str]] | None = None  # by label

    def __post_init__(self) -> None:
        if not 0 < self.variance_to_keep <= 1:
            raise InputError("--variance is a share above 0 and at most 1, such as 0.95.")

    @property
    def given(self) -> list[str]:
        return [each.name for each in fields(self) if getattr(self, each.name) is not None]

    @property
    def variance_to_keep(self) -> float:
        return _USUAL_VARIANCE if self.variance is None else self.variance

    def names_of(self, label: str) -> list[str]:
        return (self.name or {}).get(label, [])


def numbers(text: str | None, option: str) -> Floats | None:
    """Numbers between commas or blanks, or a text file of them, in which # starts a comment."""
    if text is None:
        return None
    try:
        return _parsed(text)
    except ValueError:
        pass
    try:
        with Path(text).expanduser().open(encoding="utf-8") as file:
            return _parsed(re.sub(r"#.*", "", file.read(_LONGEST_LIST)))
    except (OSError, ValueError):
        raise InputError(
            f"{option} is {text!r}. Give numbers with commas between them, "
            "or a text file that holds only numbers."
        ) from None


def names(pairs: Sequence[str] | None) -> dict[str, list[str]] | None:
    """From LABEL=NAME,NAME. A label may come more than once."""
    by_label: dict[str, list[str]] = {}
    for pair in pairs or ():
        label, _, given = pair.rpartition("=")
        own = [name.strip() for name in given.split(",")]
        if not (label and all(own)):
            raise InputError(f"--name is {pair!r}. Give LABEL=NAME, such as T=air_temperature.")
        by_label.setdefault(label, []).extend(own)
    return by_label or None


def _parsed(text: str) -> Floats:
    values = np.array(text.replace(",", " ").split(), dtype=float)
    if not (values.size and np.isfinite(values).all()):
        raise ValueError(text)
    return values
