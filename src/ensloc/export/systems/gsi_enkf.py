"""GSI's serial EnKF.

Follows GSI of October 2024: enkf/params.f90, enkf.f90 and covlocal.f90. Its taper is Gaspari–Cohn,
and each key is the distance at which that reaches zero.
"""

from ensloc.export.systems.system import (
    SUPPORT_PER_HALF_WIDTH,
    UNTAPERED_KM,
    UNTAPERED_SCALE_HEIGHTS,
    NamedSystem,
    value_of,
)
from ensloc.export.text import number
from ensloc.verification.trials.localization import SEPARABLE_GASPARI_COHN, Setting
from ensloc.verification.trials.trial import Scheme

_NAMELIST = """\
! Put these keys into the group that enkf.nml has. They are for the serial filter:
! letkf_flag and modelspace_vloc are off. Radar and lightning keep their own keys.
&nam_enkf
   readin_localization = .false.,
   corrlengthnh = {km}, corrlengthtr = {km}, corrlengthsh = {km},
   lnsigcutoffnh = {vertical}, lnsigcutofftr = {vertical}, lnsigcutoffsh = {vertical},
   lnsigcutoffpsnh = {vertical}, lnsigcutoffpstr = {vertical}, lnsigcutoffpssh = {vertical},
   lnsigcutoffsatnh = {vertical}, lnsigcutoffsattr = {vertical}, lnsigcutoffsatsh = {vertical},
/"""


class GsiEnkf(NamedSystem):
    name = "gsi-enkf"
    title = "GSI's EnKF"
    scheme = Scheme("serial", SEPARABLE_GASPARI_COHN)
    analysis_in_words = (
        "a serial filter and a Gaspari–Cohn taper, horizontal times vertical, as GSI's EnKF does"
    )
    comment_mark = "!"
    file_name = "enkf_localization.nml"  # enkf.nml is the user's own file

    def _lines(self, setting: Setting) -> str:
        horizontal = min(setting.horizontal_half_width, UNTAPERED_KM)
        vertical = min(setting.vertical_half_width, UNTAPERED_SCALE_HEIGHTS)
        return _NAMELIST.format(
            km=number(SUPPORT_PER_HALF_WIDTH * horizontal),
            vertical=number(SUPPORT_PER_HALF_WIDTH * vertical),
        )

    def _setting(self, lines: str) -> Setting:
        return Setting(
            value_of("corrlengthnh", lines) / SUPPORT_PER_HALF_WIDTH,
            value_of("lnsigcutoffnh", lines) / SUPPORT_PER_HALF_WIDTH,
        )
