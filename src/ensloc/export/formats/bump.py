"""Profiles of the length-scales for SABER's BUMP_NICAS, as YAML."""

from pathlib import Path
from textwrap import fill

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.export.folds import Applied
from ensloc.export.formats.base import Format
from ensloc.export.job import Job, Wanted, as_block
from ensloc.export.levels import profile_onto
from ensloc.export.stamp import Content, Stamp, number, span
from ensloc.methods.taper_shapes import BUMP, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import symmetric_profile, symmetric_taper

_BLOCK = """\
drivers:
  multivariate strategy: duplicated
nicas:
  explicit length-scales: true
  horizontal length-scale:
  - groups: [common]
{horizontal}
  vertical length-scale:
  - groups: [common]
{vertical}
"""


class Bump(Format):
    title = "SABER BUMP"
    convention = (
        "Supports, where the kernel reaches 0: in metres (3.651 Daley lengths), and of BUMP's own "
        "vertical kernel in the vertical coordinate's units. One profile for all variables."
    )
    usual_output = "bump.yaml"
    options = ("horizontal_length", "vertical_coordinate")
    horizontal = "per level"
    order = "top first"

    def __init__(self, wanted: Wanted, job: Job) -> None:
        super().__init__(wanted, job)
        study_levels, height = wanted.sums.levels, job.levels.positions
        fitted = symmetric_profile(BUMP, study_levels, *wanted.pooled)
        coordinate, given = height, job.options.vertical_coordinate
        if given is not None:
            coordinate = _checked(given, job.levels.values)
        per_ln_p = np.abs(np.gradient(coordinate, height))
        self._support = profile_onto(fitted, study_levels, job.levels) * per_ln_p
        taper = symmetric_taper(BUMP, np.abs(np.subtract.outer(*[coordinate] * 2)), self._support)
        self.applied = {"as exported": Applied(as_block(taper), job.levels)}
        units = (
            "in ln p. If the model gives BUMP another coordinate, pass --vertical-coordinate"
            if given is None
            else "in the units of --vertical-coordinate"
        )
        self.notes = [f"The vertical support is {span(self._support)}, {units}."]

    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]:
        metres = 2000 * HALF_WIDTH_PER_DALEY_LENGTH * self.job.horizontal_km
        first, last = self.job.levels.values[[0, -1]]
        levels = f"# The profiles run from {first:g} to {last:g} hPa. {self.notes[0]}"
        block = _BLOCK.format(horizontal=_profile(metres), vertical=_profile(self._support))
        return {output: f"{stamp.comment('#')}{fill(levels, 90, subsequent_indent='# ')}\n{block}"}


def _checked(coordinate: Floats, levels: Floats) -> Floats:
    if len(coordinate) != len(levels) or abs(np.sign(np.diff(coordinate)).sum()) != len(levels) - 1:
        raise InputError(
            f"--vertical-coordinate needs a value for each of the {len(levels)} levels from "
            f"{levels[0]:g} to {levels[-1]:g} hPa, rising or falling throughout."
        )
    return coordinate


def _profile(values: Floats) -> str:
    line = f"profile: [{', '.join(map(number, values))}]"
    return fill(line, 90, initial_indent=" " * 4, subsequent_indent=" " * 6)
