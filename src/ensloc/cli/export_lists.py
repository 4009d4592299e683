"""Read the options of ``ensloc export`` that hold lists."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError

_LONGEST_FILE = 2**20  # characters


def read_numbers(text: str | None, option: str) -> Floats | None:
    """Numbers between commas or blanks, or a text file of them, in which # starts a comment."""
    if text is None:
        return None
    with suppress(ValueError):  # then it may name a file
        return _parse_numbers(text)
    try:
        with Path(text).expanduser().open(encoding="utf-8") as file:
            content = file.read(_LONGEST_FILE)
        return _parse_numbers(re.sub(r"#.*", "", content))
    except (OSError, ValueError):
        raise InputError(
            f"{option} is {text!r}. Give numbers with commas between them, "
            "or a text file that holds only numbers."
        ) from None


def read_names(entries: Sequence[str] | None) -> dict[str, list[str]] | None:
    """The names by label, from entries like LABEL=NAME,NAME. A label may come more than once."""
    if not entries:
        return None
    by_label: dict[str, list[str]] = {}
    for entry in entries:
        label, _, with_commas = entry.rpartition("=")
        names = [name.strip() for name in with_commas.split(",")]
        if not label or not all(names):
            raise InputError(f"--name is {entry!r}. Give LABEL=NAME, such as T=air_temperature.")
        by_label.setdefault(label, []).extend(names)
    return by_label


def _parse_numbers(text: str) -> Floats:
    values = np.array(text.replace(",", " ").split(), dtype=float)
    if values.size == 0 or not np.isfinite(values).all():
        raise ValueError(text)
    return values
