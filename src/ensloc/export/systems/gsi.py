"""GSI's EnVar.

Follows GSI of October 2024: gsimod.F90, hybrid_ensemble_isotropic.F90, and ``stringop`` in
raflib.f90. Its filters approximate exp(−r²/2L²), so both keys are Daley lengths.
"""

from ensloc.export.systems.system import UNTAPERED_SCALE_HEIGHTS, NamedSystem, value_of
from ensloc.export.text import number
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting, SystemTaper, gaussian_profile
from ensloc.verification.trials.trial import Scheme

_LONGEST_KM = 5500  # the global GSI cuts a longer s_ens_h to this

_NAMELIST = """\
! Put these keys into the group that gsiparm.anl has. A negative s_ens_v is in {distance}.
&HYBRID_ENSEMBLE
   readin_localization = .false.,
   s_ens_h = {horizontal},
   s_ens_v = -{vertical},
/"""
_AT_LONGEST = f"\n! The global GSI takes no s_ens_h above {_LONGEST_KM} km."


class GsiEnvar(NamedSystem):
    name = "gsi"
    title = "GSI"
    scheme = Scheme("envar", SystemTaper(gaussian_profile, gaussian_profile))
    analysis_in_words = (
        "EnVar and a Gaussian taper, horizontal times vertical, which stands in for GSI's "
        "recursive filter"
    )
    comment_mark = "!"
    file_name = "hybrid_ensemble.nml"
    folder_name = "gsi"
    options = ("levels",)

    def _lines(self, setting: Setting) -> str:
        km = setting.horizontal_half_width / HALF_WIDTH_PER_DALEY_LENGTH
        vertical_half_width = min(setting.vertical_half_width, UNTAPERED_SCALE_HEIGHTS)
        lines = _NAMELIST.format(
            distance=self.coordinate.distance_name,
            horizontal=number(min(km, _LONGEST_KM)),
            vertical=number(vertical_half_width / HALF_WIDTH_PER_DALEY_LENGTH),
        )
        if km > _LONGEST_KM:
            lines += _AT_LONGEST
        return lines

    def _setting(self, lines: str) -> Setting:
        return Setting(
            HALF_WIDTH_PER_DALEY_LENGTH * value_of("s_ens_h", lines),
            HALF_WIDTH_PER_DALEY_LENGTH * -value_of("s_ens_v", lines),
        )
