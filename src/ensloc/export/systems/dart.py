"""DART's filter, with the ``threed_sphere`` location module.

Follows DART 11.21.1: ``get_dist`` in location_mod.f90, assim_tools_mod.f90, cov_cutoff_mod.f90, and
model_mod.f90 of WRF, MPAS and CAM.
"""

import re

import numpy as np

from ensloc.core.separation import EARTH_RADIUS
from ensloc.export.systems.system import UNTAPERED_KM, NamedSystem, value_of
from ensloc.export.text import number
from ensloc.verification.trials.localization import Setting, SystemTaper, gaspari_cohn_profile
from ensloc.verification.trials.trial import Scheme

_NAMELIST = """\
! Put these keys into the groups that input.nml has: DART ignores a second group of a name.
&assim_tools_nml
   cutoff                    = {cutoff}
   sampling_error_correction = {with_sec}
   adjust_obs_impact         = .false.
/
&cov_cutoff_nml
   select_localization = 1
/
&location_nml
   approximate_distance            = .false.
{vertical}"""
_NO_VERTICAL_TAPER = """\
   horiz_dist_only                 = .true.
/"""
_VERTICAL_TAPER = """\
   horiz_dist_only                 = .false.
   vert_normalization_scale_height = {normalization}
/
! model_nml must localize in scale height. WRF and MPAS: vert_localization_coord = 4
! CAM: vertical_localization_coord = 'SCALEHEIGHT'"""


class DartSystem(NamedSystem):
    name = "dart"
    title = "DART"
    scheme = Scheme("serial", SystemTaper(gaspari_cohn_profile, None))
    analysis_in_words = (
        "a serial filter and one Gaspari–Cohn taper of the horizontal and vertical distance "
        "combined, as DART does"
    )
    has_sec = True
    comment_mark = "!"
    file_name = "localization.nml"
    folder_name = "dart"
    options = ("sec_size",)

    def _lines(self, setting: Setting) -> str:
        cutoff = min(setting.horizontal_half_width, UNTAPERED_KM) / EARTH_RADIUS  # radians
        vertical = _NO_VERTICAL_TAPER
        if np.isfinite(setting.vertical_half_width):
            scale_heights_per_radian = setting.vertical_half_width / cutoff
            vertical = _VERTICAL_TAPER.format(normalization=number(scale_heights_per_radian))
        return _NAMELIST.format(
            cutoff=number(cutoff),
            with_sec=".true." if setting.with_sec else ".false.",
            vertical=vertical,
        )

    def _setting(self, lines: str) -> Setting:
        cutoff = value_of("cutoff", lines)
        vertical_half_width = np.inf
        if not _is_on("horiz_dist_only", lines):
            vertical_half_width = cutoff * value_of("vert_normalization_scale_height", lines)
        with_sec = _is_on("sampling_error_correction", lines)
        return Setting(cutoff * EARTH_RADIUS, vertical_half_width, with_sec)


def _is_on(key: str, lines: str) -> bool:
    return re.search(rf"{key} *= \.true\.", lines) is not None
