"""The ``input`` and ``levels`` keys of a study file, which ``open_ensemble`` takes too."""

import re
from datetime import timedelta
from os import PathLike, fspath
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, field_validator

from ensloc.validation import Count, Section, Text

_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_HIGHEST_PRESSURE = 1200  # hPa


def seconds_in(unit: str) -> int | None:
    """The length of a unit of time, or None if it is not one."""
    unit = unit.strip().lower()
    return _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"))


def _parse_duration(value: Any) -> timedelta:
    if isinstance(value, timedelta):
        return value
    if value == 0:
        return timedelta()
    match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*([A-Za-z]+)\s*", str(value))
    if not match or not (seconds := seconds_in(match[2])):
        raise ValueError("give a duration with its unit, such as 3h, 90min or 2d")
    return timedelta(seconds=float(match[1]) * seconds)


def duration_text(duration: timedelta) -> str:
    """Write a duration the way a study file does, such as ``3h``."""
    seconds = duration.total_seconds()
    unit = next((unit for unit in ("h", "min") if seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:.10g}{unit}"


Duration = Annotated[timedelta, BeforeValidator(_parse_duration), PlainSerializer(duration_text)]


def _parse_levels(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value == "native"):
        return value
    try:
        levels = [float(level) for level in ([value] if isinstance(value, str) else value)]
    except (TypeError, ValueError):
        raise ValueError("give a list of pressures in hPa, such as [850, 500], or native") from None
    if not levels or not all(0 < level <= _HIGHEST_PRESSURE for level in levels):
        raise ValueError(f"give at least one level, in hPa: above 0 and up to {_HIGHEST_PRESSURE}")
    if len(set(levels)) < len(levels):
        raise ValueError("name each level once")
    return tuple(levels)


LevelChoice = Annotated[
    tuple[float, ...] | Literal["native"] | None, BeforeValidator(_parse_levels)
]


class Dimensions(Section):
    """Names for the dimensions that cannot be told from the file."""

    member: Text | None = None
    level: Text | None = None
    cycle: Text | None = None
    lead: Text | None = None
    horizontal: tuple[Text, ...] = ()


class Input(Section):
    """Where the ensemble is, and what to read from it."""

    path: Text
    variables: Annotated[dict[Text, Text], Field(min_length=1)] | None = None
    lead: Duration | None = None
    members: Count | None = None
    dimensions: Dimensions = Dimensions()
    pressure: Text | None = None

    @field_validator("path", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return fspath(value) if isinstance(value, PathLike) else value

    @field_validator("variables", mode="before")
    @classmethod
    def _names_as_their_own_labels(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return {str(name): name for name in value}
        return value

    @field_validator("variables")
    @classmethod
    def _labels_can_name_arrays(cls, value: dict[str, str] | None) -> dict[str, str] | None:
        for label in value or ():
            if label in ("cycle", "member", "level", "column"):
                raise ValueError(f"{label!r} is the name of a dimension; choose another label")
        return value
