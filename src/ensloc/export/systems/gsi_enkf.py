"""GSI's serial EnKF.

Follows GSI b0e3cba: enkf/params.f90, enkf.f90, covlocal.f90 and read_locinfo.f90. Its taper is
Gaspari–Cohn, and each key is the distance at which that reaches zero.
"""

import numpy as np

from ensloc.export.systems.hybens_info import ENKF_FILE_NAME, FILE_NAME, HybensInfo
from ensloc.export.systems.profiles import (
    BY_LEVEL,
    EXTRA_MEMBERS,
    ByLevel,
    factors_of,
    levels_note,
    variable_groups_of,
    with_half_widths_read,
)
from ensloc.export.systems.system import (
    SUPPORT_PER_HALF_WIDTH,
    UNTAPERED_KM,
    NamedSystem,
    SystemFiles,
    value_of,
)
from ensloc.export.text import number
from ensloc.verification.trials.localization import SEPARABLE_GASPARI_COHN, Setting
from ensloc.verification.trials.trial import Scheme

# What the EnKF makes of the two lengths in hybens_info. Only the horizontal one has the √2.
HALF_WIDTH_PER_HORIZONTAL_ENTRY = np.sqrt(2 / 0.15) / SUPPORT_PER_HALF_WIDTH
HALF_WIDTH_PER_VERTICAL_ENTRY = np.sqrt(1 / 0.15) / SUPPORT_PER_HALF_WIDTH

_NAMELIST = """\
! Put these keys into the group that enkf.nml has. They are for the serial filter:
! letkf_flag and modelspace_vloc are off. {others}
&nam_enkf
   readin_localization = {is_by_level},
   corrlengthnh = {km}, corrlengthtr = {km}, corrlengthsh = {km},
   lnsigcutoffnh = {vertical}, lnsigcutofftr = {vertical}, lnsigcutoffsh = {vertical},
   lnsigcutoffpsnh = {vertical}, lnsigcutoffpstr = {vertical}, lnsigcutoffpssh = {vertical},
   lnsigcutoffsatnh = {vertical}, lnsigcutoffsattr = {vertical}, lnsigcutoffsatsh = {vertical},
/"""
_OTHERS = "Lightning keeps its own keys,\n! and so does radar if l_use_enkf_directZDA is on."
_OTHERS_BY_LEVEL = (
    f"Rename {ENKF_FILE_NAME} to {FILE_NAME}.\n"
    "! Its lengths by level replace these, and those of radar and lightning too."
)


class GsiEnkf(NamedSystem):
    name = "gsi-enkf"
    title = "GSI's EnKF"
    scheme = Scheme("serial", SEPARABLE_GASPARI_COHN._replace(is_along_chord=True))
    analysis_in_words = (
        "a serial filter and a Gaspari–Cohn taper, horizontal times vertical, as GSI's EnKF does"
    )
    refinements_taken = EXTRA_MEMBERS | {BY_LEVEL}
    comment_mark = "!"
    file_name = "enkf_localization.nml"  # enkf.nml is the user's own file
    options = ("levels",)

    def files_for(self, setting: Setting) -> SystemFiles:
        if BY_LEVEL not in setting.refinements:
            return super().files_for(setting)
        levels = self.levels_for(setting)
        groups = variable_groups_of(setting)
        half_widths = factors_of(setting, groups[0], levels).times(
            setting.horizontal_half_width, setting.vertical_half_width
        )
        table = HybensInfo(
            half_widths.horizontal[np.newaxis] / HALF_WIDTH_PER_HORIZONTAL_ENTRY,
            -half_widths.vertical[np.newaxis] / HALF_WIDTH_PER_VERTICAL_ENTRY,
        )
        in_file = table.as_read()
        read = ByLevel(in_file.km[0], -in_file.vertical[0]).times(
            HALF_WIDTH_PER_HORIZONTAL_ENTRY, HALF_WIDTH_PER_VERTICAL_ENTRY
        )
        return SystemFiles(
            self._lines(setting),
            with_half_widths_read(setting, groups, [read], levels),
            {ENKF_FILE_NAME: table.text},
            [levels_note(levels, ENKF_FILE_NAME)],
        )

    def _lines(self, setting: Setting) -> str:
        is_by_level = BY_LEVEL in setting.refinements
        horizontal = min(setting.horizontal_half_width, UNTAPERED_KM)
        vertical = self.finite_vertical(setting.vertical_half_width)
        return _NAMELIST.format(
            others=_OTHERS_BY_LEVEL if is_by_level else _OTHERS,
            is_by_level=".true." if is_by_level else ".false.",
            km=number(SUPPORT_PER_HALF_WIDTH * horizontal),
            vertical=number(SUPPORT_PER_HALF_WIDTH * vertical),
        )

    def _setting(self, lines: str) -> Setting:
        return Setting(
            value_of("corrlengthnh", lines) / SUPPORT_PER_HALF_WIDTH,
            value_of("lnsigcutoffnh", lines) / SUPPORT_PER_HALF_WIDTH,
        )
