"""GRIB's levels of height and depth, which count only in files that have no others."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ensloc.core.vertical import DEPTH, HEIGHT, HEIGHT_ABOVE_GROUND, VerticalCoordinate

COORDINATE_BY_LEVEL_TYPE: dict[str, VerticalCoordinate] = {
    "heightAboveGround": HEIGHT_ABOVE_GROUND,
    "heightAboveSea": HEIGHT,
    "depthBelowSea": DEPTH,
}

_NAME_WITH_HEIGHT = re.compile(r"\d+(t|u|v|r|sh)")  # such as 2t and 100u


class AtHeight(NamedTuple):
    name: str
    level_type: str
    level: float  # m


def name_at_any_height(short_name: str) -> str:
    """ecCodes gives a variable another name at the usual heights of measurements."""
    match = _NAME_WITH_HEIGHT.fullmatch(short_name)
    if not match:
        return short_name
    return "q" if match[1] == "sh" else match[1]


def profiles_among(fields: Iterable[AtHeight]) -> set[tuple[str, str]]:
    """The names and types of level that come on several levels. The rest are surface fields."""
    levels = defaultdict(set)
    for field in fields:
        levels[field.name, field.level_type].add(field.level)
    return {variable for variable in levels if len(levels[variable]) > 1}
