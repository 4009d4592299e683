"""PDAF's local filters, with OMI's factorized localization. PDAF has no namelist of its own.

Follows PDAF 3.0 beta: PDAFomi_dim_obs_l.F90, and ``PDAFomi_local_weight`` in PDAFomi_obs_l.F90.
Weight function 2 is Gaspari–Cohn, and ``sradius`` is its support. Each observation module has
radii of its own.
"""

import re
from dataclasses import replace

import numpy as np

from ensloc.export.systems.profiles import (
    BY_TYPE,
    BY_VARIABLE,
    EXTRA_MEMBERS,
    ByLevel,
    factors_of,
    variable_groups_of,
    with_half_widths_read,
)
from ensloc.export.systems.system import (
    METRES_PER_KM,
    SUPPORT_PER_HALF_WIDTH,
    UNTAPERED_KM,
    NamedSystem,
    SystemFiles,
)
from ensloc.export.text import number, quoted
from ensloc.verification.trials.localization import SEPARABLE_GASPARI_COHN, Setting, TypeHalfWidths
from ensloc.verification.trials.trial import Scheme

_IN_THREE_DIMENSIONS = """\
! In each observation module. The coordinates are longitude and latitude in radians, and {third}.
thisobs%ncoord = 3
thisobs%disttype = 13
! The arguments of PDAFomi_init_dim_obs_l. The horizontal radii are in metres.
locweights = (/ 2, 2 /)"""
_IN_TWO_DIMENSIONS = """\
! In each observation module. The coordinates are longitude and latitude in radians.
thisobs%ncoord = 2
thisobs%disttype = 3
! The arguments of PDAFomi_init_dim_obs_l. The radii are in metres.
locweight = 2"""
_THIRD_COORDINATE = {
    "pressure": "ln p",
    "height": "height in metres",
    "depth": "depth in metres",
    "level": "the level's number",
}


class Pdaf(NamedSystem):
    name = "pdaf"
    title = "PDAF"
    scheme = Scheme("letkf", SEPARABLE_GASPARI_COHN)
    analysis_in_words = "an LETKF and a Gaspari–Cohn taper, horizontal times vertical, as PDAF does"
    refinements_taken = EXTRA_MEMBERS | {BY_VARIABLE, BY_TYPE}
    exclusive_refinements = (frozenset({BY_VARIABLE, BY_TYPE}),)
    coordinate_kinds = tuple(_THIRD_COORDINATE)
    comment_mark = "!"
    file_name = "pdaf_localization.f90"

    def files_for(self, setting: Setting) -> SystemFiles:
        lines = self._lines(setting)
        read = _half_widths_in(lines)
        groups = variable_groups_of(setting)
        by_group = [ByLevel(*np.reshape(own, (2, 1))) for own in read[: len(groups)]]
        as_read = with_half_widths_read(setting, groups, by_group, self.levels_for(setting))
        by_type = tuple(
            TypeHalfWidths(own.name, *half_widths)
            for own, half_widths in zip(setting.by_type, read[len(groups) :], strict=True)
        )
        return SystemFiles(lines, replace(as_read, by_type=by_type))

    def _lines(self, setting: Setting) -> str:
        every: list[Setting | TypeHalfWidths] = [setting, *setting.by_type]
        has_vertical = any(np.isfinite(own.vertical_half_width) for own in every)

        def radii(horizontal: float, vertical: float) -> str:
            km = np.minimum(horizontal, UNTAPERED_KM)
            metres = number(SUPPORT_PER_HALF_WIDTH * METRES_PER_KM * km)
            if not has_vertical:
                return f"cradius = {metres}"
            support = number(SUPPORT_PER_HALF_WIDTH * self.finite_vertical(vertical))
            return f"cradius = (/ {metres}, {metres}, {support} /)"

        third = _THIRD_COORDINATE[self.coordinate.kind]
        lines = [_IN_THREE_DIMENSIONS.format(third=third) if has_vertical else _IN_TWO_DIMENSIONS]
        groups = variable_groups_of(setting)
        for group in groups:
            if len(groups) > 1:
                lines.append(f"! Only in the modules that observe {', '.join(map(quoted, group))}:")
            horizontal, vertical = factors_of(setting, group, self.levels_for(setting)).times(
                setting.horizontal_half_width, setting.vertical_half_width
            )
            lines.append(radii(horizontal[0], vertical[0]))
        for own in setting.by_type:
            lines.append(f"! In place of that, only in the module for {quoted(own.name)}:")
            lines.append(radii(own.horizontal_half_width, own.vertical_half_width))
        return "\n".join([*lines, "sradius = cradius"])

    def _setting(self, lines: str) -> Setting:
        return Setting(*_half_widths_in(lines)[0])


def _half_widths_in(lines: str) -> list[tuple[float, float]]:
    """Of each ``cradius``, in turn."""
    half_widths = []
    for radii in re.findall(r"^cradius = (.*)", lines, re.MULTILINE):
        metres, *others = map(float, re.findall(r"[\d.]+", radii))
        vertical = others[-1] if others else np.inf
        km = metres / METRES_PER_KM
        half_widths.append((km / SUPPORT_PER_HALF_WIDTH, vertical / SUPPORT_PER_HALF_WIDTH))
    return half_widths
