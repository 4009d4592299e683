"""SCALE-LETKF's namelist lines."""

from pathlib import Path

import numpy as np

from ensloc.core.vertical import PRESSURE
from ensloc.export.formats.base import Format
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.export.text import number
from ensloc.methods.taper_shapes import GAUSSIAN, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import uniform_taper
from ensloc.verification.folds import AppliedFactor

_CUTOFF = 2 * HALF_WIDTH_PER_DALEY_LENGTH  # in Daley lengths

_NAMELIST = """\
&PARAM_LETKF_OBS
 HORI_LOCAL(1) = {metres},
 VERT_LOCAL(1) = {vertical},
/
"""


class ScaleLetkf(Format):
    title = "SCALE-LETKF"
    coordinate = PRESSURE
    convention = (
        f"Daley lengths, in metres and {coordinate.distance_name}, of a Gaussian that is cut off "
        "at 3.651 of them. One for all variables and levels."
    )
    usual_output = "letkf.nml"
    options = ("horizontal_length",)
    horizontal = "one"

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        is_amplitude_fixed = np.ones((1, 1), dtype=bool)
        fitted = uniform_taper(
            GAUSSIAN,
            target.levels,
            target.pooled_squares,
            target.pooled_products,
            is_amplitude_fixed,
        )
        self._length = fitted.length.item()
        distance = target.levels.distances / self._length
        taper = np.where(distance <= _CUTOFF, GAUSSIAN.function(distance), 0)
        factor = for_all_variables(taper)
        applied = AppliedFactor(factor, target.levels, scored_within=request.levels)
        self.applied = {"as exported": applied}
        self.notes = [
            "Report types whose own lengths are negative follow the first. Radar keeps its own "
            "VERT_LOCAL, which is in metres."
        ]

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        metres = 1000 * self.request.horizontal_km[0]
        namelist = _NAMELIST.format(metres=number(metres), vertical=number(self._length))
        return {output: header.comment("!") + namelist}
