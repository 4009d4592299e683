"""SCALE-LETKF's namelist lines."""

from pathlib import Path

import numpy as np

from ensloc.export.folds import Applied
from ensloc.export.formats.base import Format
from ensloc.export.job import Job, Wanted, as_block
from ensloc.export.stamp import Content, Stamp, number
from ensloc.methods.taper_shapes import GAUSSIAN, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import uniform_taper

_NAMELIST = """\
&PARAM_LETKF_OBS
 HORI_LOCAL(1) = {metres},
 VERT_LOCAL(1) = {ln_p},
/
"""


class ScaleLetkf(Format):
    title = "SCALE-LETKF"
    convention = (
        "Daley lengths, in metres and ln p, of a Gaussian that is cut off at 3.651 of them. "
        "One for all variables and levels."
    )
    usual_output = "letkf.nml"
    options = ("horizontal_length",)
    horizontal = "one"

    def __init__(self, wanted: Wanted, job: Job) -> None:
        super().__init__(wanted, job)
        levels, is_fixed = wanted.sums.levels, np.ones((1, 1), dtype=bool)
        self._length = uniform_taper(GAUSSIAN, levels, *wanted.pooled, is_fixed).length.item()
        distance = levels.distances / self._length
        taper = GAUSSIAN.function(distance) * (distance <= 2 * HALF_WIDTH_PER_DALEY_LENGTH)
        self.applied = {"as exported": Applied(as_block(taper), levels, scored_within=job.levels)}
        self.notes = [
            "Report types whose own lengths are negative follow the first. Radar keeps its own "
            "VERT_LOCAL, which is in metres."
        ]

    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]:
        metres = 1000 * self.job.horizontal_km[0]
        namelist = _NAMELIST.format(metres=number(metres), ln_p=number(self._length))
        return {output: stamp.comment("!") + namelist}
