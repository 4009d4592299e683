"""Durations as people write them, such as ``3h`` or ``90min``."""

import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}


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
