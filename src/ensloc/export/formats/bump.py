"""Profiles of the length-scales for SABER's BUMP_NICAS, as YAML."""

from pathlib import Path
from textwrap import fill

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.vertical import Levels
from ensloc.export.formats.base import Format
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.levels import first_to_last, is_monotonic, profile_onto
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.export.text import number
from ensloc.methods.taper_shapes import BUMP, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import symmetric_profile, symmetric_taper
from ensloc.verification.folds import AppliedFactor

_WIDTH = 90
_YAML = """\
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
    usual_order = "top first"

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        levels = request.levels
        fitted_support = symmetric_profile(
            BUMP, target.levels, target.pooled_squares, target.pooled_products
        )
        given = request.options.vertical_coordinate
        if given is None:
            coordinate = levels.positions
            units = (
                f"in {levels.coordinate.distance_name}. If the model gives BUMP another "
                "coordinate, pass --vertical-coordinate"
            )
        else:
            _check_coordinate(given, levels)
            coordinate = given
            units = "in the units of --vertical-coordinate"
        stretch = np.abs(np.gradient(coordinate, levels.positions))
        self._support = profile_onto(fitted_support, target.levels, levels) * stretch
        distance = np.abs(np.subtract.outer(coordinate, coordinate))
        taper = symmetric_taper(BUMP, distance, self._support)
        self.applied = {"as exported": AppliedFactor(for_all_variables(taper), levels)}
        self._support_note = f"The vertical support is {_range_in_words(self._support)}, {units}."
        self.notes = [self._support_note]

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        support_metres = 2000 * HALF_WIDTH_PER_DALEY_LENGTH * self.request.horizontal_km
        order_note = f"The profiles run from {first_to_last(self.request.levels)}."
        comment = fill(f"# {order_note} {self._support_note}", _WIDTH, subsequent_indent="# ")
        settings = _YAML.format(
            horizontal=_profile_entry(support_metres), vertical=_profile_entry(self._support)
        )
        return {output: f"{header.comment('#')}{comment}\n{settings}"}


def _check_coordinate(coordinate: Floats, levels: Levels) -> None:
    if len(coordinate) != len(levels) or not is_monotonic(coordinate):
        raise InputError(
            f"--vertical-coordinate needs a value for each of the {len(levels)} levels from "
            f"{first_to_last(levels)}, rising or falling throughout."
        )


def _range_in_words(values: Floats) -> str:
    smallest = f"{values.min():.3g}"
    largest = f"{values.max():.3g}"
    return smallest if smallest == largest else f"{smallest} to {largest}"


def _profile_entry(values: Floats) -> str:
    line = f"profile: [{', '.join(map(number, values))}]"
    return fill(line, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 6)
