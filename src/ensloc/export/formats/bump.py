"""Profiles of the supports for SABER's BUMP_NICAS, as YAML."""

from functools import partial
from pathlib import Path

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.vertical import Levels
from ensloc.export.formats.base import Format
from ensloc.export.formats.level_fit import fitted_profile
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.levels import first_to_last, is_monotonic, profile_onto
from ensloc.export.request import ExportRequest
from ensloc.export.systems.bump_yaml import COMMON, GEOMETRY_NOTES, NicasGroup, comment, nicas_block
from ensloc.export.systems.nicas import SUPPORT_PER_HALF_WIDTH, vertical_root
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.export.text import number
from ensloc.methods.taper_shapes import BUMP, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import symmetric_profile
from ensloc.verification.folds import AppliedFactor


class Bump(Format):
    title = "SABER BUMP"
    convention = (
        "Supports, where the kernel reaches 0: in metres (3.464 Daley lengths), and of BUMP's own "
        "vertical kernel in the vertical coordinate's units. One profile for all variables."
    )
    usual_output = "bump.yaml"
    options = ("horizontal_length", "vertical_coordinate")
    horizontal = "per level"
    usual_order = "top first"

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        levels = request.levels
        coordinate, self._units_note = _bump_coordinate(request)
        on_fine_levels = symmetric_profile(
            BUMP, target.levels, target.pooled_squares, target.pooled_products
        )
        stretch = np.abs(np.gradient(coordinate, levels.positions))
        first_guess = profile_onto(on_fine_levels, target.levels, levels) * stretch
        # The levels that NICAS keeps change in steps, which would upset the fit.
        smooth_root = partial(vertical_root, coordinate, on_all_levels=True)
        fitted = fitted_profile(smooth_root, first_guess, target, levels)
        self._support = np.array([float(number(support)) for support in fitted])
        root = vertical_root(coordinate, self._support)
        self.applied = {"as exported": AppliedFactor(for_all_variables(root @ root.T), levels)}
        self.notes = [self._units_note]

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        levels = self.request.levels
        km = SUPPORT_PER_HALF_WIDTH * HALF_WIDTH_PER_DALEY_LENGTH * self.request.horizontal_km
        order_note = (
            f"The profiles run from {first_to_last(levels)}, and the model must have these "
            f"{len(levels)} levels."
        )
        block = nicas_block([NicasGroup(COMMON, (), km, self._support)], levels)
        notes = comment(f"{order_note} {self._units_note}")
        return {output: f"{header.comment('#')}{notes}\n{block}\n"}


def _bump_coordinate(request: ExportRequest) -> tuple[Floats, str]:
    """The model's ``vert_coord`` on each level, and a note on it."""
    levels = request.levels
    given = request.options.vertical_coordinate
    if given is not None:
        _check_coordinate(given, levels)
        return given, "The vertical support is in the units of --vertical-coordinate."
    kind = levels.coordinate.kind
    note = f"{GEOMETRY_NOTES[kind]} For another coordinate, pass --vertical-coordinate."
    return np.arange(1.0, len(levels) + 1) if kind == "depth" else levels.positions, note


def _check_coordinate(coordinate: Floats, levels: Levels) -> None:
    if len(coordinate) != len(levels) or not is_monotonic(coordinate):
        raise InputError(
            f"--vertical-coordinate needs a value for each of the {len(levels)} levels from "
            f"{first_to_last(levels)}, rising or falling throughout."
        )
