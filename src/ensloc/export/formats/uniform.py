"""The systems that take one vertical half-width for all variables and levels, and nothing more."""

from pathlib import Path
from typing import ClassVar

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.export.formats.base import Format
from ensloc.export.formats.level_fit import fitted_half_width
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.request import ExportRequest
from ensloc.export.systems import SYSTEMS, NamedSystem
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.folds import AppliedFactor
from ensloc.verification.trials.localization import Setting

_SUPPORTS = "Supports of Gaspari-Cohn, where it reaches 0. One for all variables and levels."
_ANY_KM = 1000.0  # for reading the vertical key back, since the horizontal one may be missing
_ON_OBSERVATION_ERRORS = "It weights observation errors, but is scored as a factor on correlations."


class UniformSetting(Format):
    """The system's own lines, with the half-width whose taper comes nearest to the target."""

    system: ClassVar[NamedSystem]
    convention = _SUPPORTS
    options = ("horizontal_length",)
    horizontal = "one"

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        self._system = self.system.on(request.levels, are_the_models=True)
        self._half_width = self._fitted_half_width()
        written = self._system.files_for(Setting(_ANY_KM, self._half_width))
        factor = for_all_variables(self._taper(written.setting.vertical_half_width))
        applied = AppliedFactor(factor, target.levels, scored_within=request.levels)
        self.applied = {"as exported": applied}
        self.notes = list(written.notes)
        scheme = self._system.scheme
        if scheme.update == "letkf" and scheme.shape.level_filter is None:
            self.notes.append(_ON_OBSERVATION_ERRORS)

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        km = HALF_WIDTH_PER_DALEY_LENGTH * self.request.horizontal_km[0]
        lines = self._system.lines_for(Setting(km, self._half_width), self._system.coordinate)
        return {output: f"{header.comment(self.system.comment_mark)}{lines}\n"}

    def _fitted_half_width(self) -> float:
        return fitted_half_width(self._taper, self.target, self.request.levels)

    def _taper(self, half_width: float) -> Floats:
        """``[level, level]`` on the study's levels, for two points in one column."""
        shape = self._system.scheme.shape
        levels = self.target.levels
        if shape.level_filter is not None:
            return shape.level_filter.between(levels.positions, levels.positions, half_width)
        return np.asarray((shape.vertical or shape.horizontal)(levels.distances / half_width))


class GsiEnkfNamelist(UniformSetting):
    system = SYSTEMS["gsi-enkf"]
    title = system.title
    usual_output = system.file_name


class JediLetkfYaml(UniformSetting):
    system = SYSTEMS["jedi-letkf"]
    title = system.title
    usual_output = system.file_name


class JediGetkfYaml(UniformSetting):
    system = SYSTEMS["jedi-getkf"]
    title = system.title
    usual_output = system.file_name


class PdafLines(UniformSetting):
    system = SYSTEMS["pdaf"]
    title = system.title
    usual_output = system.file_name


class DiffusionYaml(UniformSetting):
    system = SYSTEMS["saber-diffusion"]
    title = system.title
    usual_output = system.file_name
    convention = "Daley lengths, in metres and in levels. One for all variables and levels."
