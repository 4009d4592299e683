"""PDAF's local filters, with OMI's factorized localization. PDAF has no namelist of its own.

Follows PDAF 3.0 beta: PDAFomi_dim_obs_l.F90, and ``PDAFomi_local_weight`` in PDAFomi_obs_l.F90.
Weight function 2 is Gaspari–Cohn, and ``sradius`` is its support.
"""

import re

from ensloc.export.systems.system import (
    METRES_PER_KM,
    SUPPORT_PER_HALF_WIDTH,
    UNTAPERED_KM,
    UNTAPERED_SCALE_HEIGHTS,
    NamedSystem,
)
from ensloc.export.text import number
from ensloc.verification.trials.localization import SEPARABLE_GASPARI_COHN, Setting
from ensloc.verification.trials.trial import Scheme

_FORTRAN = """\
! In each observation module. The coordinates are longitude and latitude in radians, and {distance}.
thisobs%ncoord = 3
thisobs%disttype = 13
! The arguments of PDAFomi_init_dim_obs_l. The horizontal radii are in metres.
locweights = (/ 2, 2 /)
cradius = (/ {metres}, {metres}, {vertical} /)
sradius = cradius"""


class Pdaf(NamedSystem):
    name = "pdaf"
    title = "PDAF"
    scheme = Scheme("letkf", SEPARABLE_GASPARI_COHN)
    analysis_in_words = "an LETKF and a Gaspari–Cohn taper, horizontal times vertical, as PDAF does"
    comment_mark = "!"
    file_name = "pdaf_localization.f90"

    def _lines(self, setting: Setting) -> str:
        km = min(setting.horizontal_half_width, UNTAPERED_KM)
        vertical = min(setting.vertical_half_width, UNTAPERED_SCALE_HEIGHTS)
        return _FORTRAN.format(
            distance=self.coordinate.distance_name,
            metres=number(SUPPORT_PER_HALF_WIDTH * METRES_PER_KM * km),
            vertical=number(SUPPORT_PER_HALF_WIDTH * vertical),
        )

    def _setting(self, lines: str) -> Setting:
        (radii,) = re.findall(r"cradius = \(/(.*)/\)", lines)
        metres, _, vertical = map(float, radii.split(","))
        km = metres / METRES_PER_KM
        return Setting(km / SUPPORT_PER_HALF_WIDTH, vertical / SUPPORT_PER_HALF_WIDTH)
