"""SCALE-LETKF.

Follows its source of December 2025: common_nml.f90, letkf_obs.f90, and ``obs_local_cal`` in
letkf_tools.f90. Both keys are Daley lengths of a Gaussian that is cut off at 3.651 of them.
"""

import numpy as np

from ensloc.export.systems.system import METRES_PER_KM, NamedSystem, value_of
from ensloc.export.text import number
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import (
    Setting,
    SystemTaper,
    truncated_gaussian_profile,
)
from ensloc.verification.trials.trial import Scheme

# It cannot turn the horizontal taper off, and its search grid grows with the square of the length.
_LONGEST_KM = 20_000
_NO_VERTICAL_TAPER = 0.0

_NAMELIST = """\
! Put these keys into the group that you have. Each report type with a negative length follows them.
! So does radar: to keep its length, first give HORI_LOCAL(22) the value that applies to it today.
&PARAM_LETKF_OBS
 HORI_LOCAL(1) = {metres},
 VERT_LOCAL(1) = {vertical},
/"""
_AT_LONGEST = f"\n! The horizontal taper cannot be turned off. {_LONGEST_KM:,} km stands for none."


class ScaleLetkfSystem(NamedSystem):
    name = "scale-letkf"
    title = "SCALE-LETKF"
    scheme = Scheme("letkf", SystemTaper(truncated_gaussian_profile, None))
    analysis_in_words = (
        "an LETKF and one truncated Gaussian taper of the horizontal and vertical distance "
        "combined, as SCALE-LETKF does"
    )
    comment_mark = "!"
    file_name = "letkf.nml"

    def _lines(self, setting: Setting) -> str:
        km = setting.horizontal_half_width / HALF_WIDTH_PER_DALEY_LENGTH
        vertical = _NO_VERTICAL_TAPER
        if np.isfinite(setting.vertical_half_width):
            vertical = setting.vertical_half_width / HALF_WIDTH_PER_DALEY_LENGTH
        metres = METRES_PER_KM * min(km, _LONGEST_KM)
        lines = _NAMELIST.format(metres=number(metres), vertical=number(vertical))
        if km > _LONGEST_KM:
            lines += _AT_LONGEST
        return lines

    def _setting(self, lines: str) -> Setting:
        km = value_of("HORI_LOCAL(1)", lines) / METRES_PER_KM
        vertical = value_of("VERT_LOCAL(1)", lines)
        if vertical == _NO_VERTICAL_TAPER:
            vertical = np.inf
        return Setting(HALF_WIDTH_PER_DALEY_LENGTH * km, HALF_WIDTH_PER_DALEY_LENGTH * vertical)
