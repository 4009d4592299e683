"""The YAML of SABER's block BUMP_NICAS.

Follows SABER 0f2b09b: bump/NICAS.h, type_bump_parameters.h, type_nam.fypp and type_geom.fypp, and
the geometries of FV3-JEDI 4c59a5b, MPAS-JEDI 48d23a3 and SOCA 964fd66.
"""

from collections.abc import Sequence
from textwrap import fill
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.separation import EARTH_RADIUS
from ensloc.core.vertical import Levels
from ensloc.export.systems.nicas import RESOLUTION
from ensloc.export.systems.system import METRES_PER_KM
from ensloc.export.text import number, numbers, quoted

COMMON = "common"  # BUMP's name for the group of all variables
LONGEST_KM = 40_000  # the kernel's square root, of half this support, then spans the Earth

# What the geometry must say for BUMP to measure in the study's distance, by its kind.
GEOMETRY_NOTES = {
    "pressure": (
        "The vertical support is in ln p. The geometry needs `vert coordinate: logp` in FV3-JEDI, "
        "and `bump vunit: logp` in MPAS-JEDI: by default neither gives BUMP ln p."
    ),
    "height": (
        "The vertical support is in metres. The geometry needs `bump vunit: height` in MPAS-JEDI. "
        "A model that gives BUMP no vert_coord would take it for a number of levels."
    ),
    "depth": "The vertical support is a number of levels, which is how SOCA measures for BUMP.",
    "level": (
        "The vertical support is a number of levels, as in SOCA, and in MPAS-JEDI with "
        "`bump vunit: modellevel`. FV3-JEDI never counts levels."
    ),
}

_WIDTH = 90
_USUAL_GRID_SIZE = 15_000
_LARGEST_GRID_SIZE = 10**9


class NicasGroup(NamedTuple):
    """Variables that share their supports. Each support has one value, or one for each level."""

    name: str
    variables: Sequence[str]  # none for ``COMMON``
    km: Floats
    vertical: Floats


class PairWeight(NamedTuple):
    one: str
    other: str
    value: float


def comment(text: str) -> str:
    return fill(f"# {text}", _WIDTH, subsequent_indent="# ")


def is_surface_first(levels: Levels | None) -> bool:
    """Without levels, it is an atmosphere that counts from the top."""
    if levels is None:
        return False
    is_lowest_first = bool(levels.bottom_up[0] == 0)
    return is_lowest_first != (levels.coordinate.kind == "depth")


def nicas_block(
    groups: Sequence[NicasGroup],
    levels: Levels | None,
    weights: Sequence[PairWeight] = (),
    *,
    reads_fields: bool = False,
) -> str:
    """With ``reads_fields``, the supports come from files, and the groups only size the grid."""
    strategy = "crossed" if len(groups) > 1 else "duplicated"
    if weights:
        strategy = "duplicated and weighted"
    calibration = [
        "drivers:",
        f"  multivariate strategy: {strategy}",
        "  compute nicas: true",
        "model:",
        f"  level for 2d variables: {'first' if is_surface_first(levels) else 'last'}",
        *_model_groups(groups),
        "nicas:",
        f"  resolution: {RESOLUTION}",
        *_grid_size(groups),
        *_weights(weights),
        *(_fields() if reads_fields else _length_scales(groups)),
    ]
    opening = ["saber central block:", "  saber block name: BUMP_NICAS", "  calibration:"]
    return "\n".join([*opening, *(f"    {line}" for line in calibration)])


def _model_groups(groups: Sequence[NicasGroup]) -> list[str]:
    if len(groups) == 1:
        return []
    lines = ["  groups:"]
    for group in groups:
        lines.append(f"  - group name: {group.name}")
        lines.append(f"    variables: [{', '.join(map(quoted, group.variables))}]")
    return lines


def _grid_size(groups: Sequence[NicasGroup]) -> list[str]:
    """Room for a global grid. NICAS stops if this limit leaves it under three points a support."""
    shortest = min(group.km.min() for group in groups)
    points = 8 * np.pi / np.sqrt(3) * (EARTH_RADIUS * RESOLUTION / shortest) ** 2
    if not points > _USUAL_GRID_SIZE:
        return []
    return [f"  max horizontal grid size: {int(min(np.ceil(points), _LARGEST_GRID_SIZE))}"]


def _weights(weights: Sequence[PairWeight]) -> list[str]:
    lines = ["  common localization weights:"] if weights else []
    for weight in weights:
        lines.append(f"  - row variables: [{quoted(weight.one)}]")
        lines.append(f"    column variables: [{quoted(weight.other)}]")
        lines.append(f"    value: {number(weight.value)}")
    return lines


def _length_scales(groups: Sequence[NicasGroup]) -> list[str]:
    lines = ["  explicit length-scales: true", "  horizontal length-scale:"]
    for group in groups:
        lines += _entry(group.name, METRES_PER_KM * group.km)
    lines.append("  vertical length-scale:")
    for group in groups:
        lines += _entry(group.name, group.vertical)
    return lines


def _entry(group: str, values: Floats) -> list[str]:
    text = f"value: {number(values[0])}" if len(values) == 1 else f"profile: [{numbers(values)}]"
    wrapped = fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 6)
    return [f"  - groups: [{group}]", *wrapped.splitlines()]


def _fields() -> list[str]:
    """``explicit length-scales`` would overwrite them."""
    lines = ["input model files:"]
    for parameter in ("rh", "rv"):
        lines += [f"- parameter: {parameter}", f"  file: {{filepath: bump_{parameter}}}"]
    return lines
