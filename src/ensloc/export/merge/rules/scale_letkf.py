"""Merge into SCALE-LETKF's namelist. Follows common_nml.f90 of December 2025."""

import numpy as np

from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.rules.base import Exported, NamelistRules, require_pressure
from ensloc.export.systems.system import METRES_PER_KM
from ensloc.export.text import number
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting

_GROUP = "PARAM_LETKF_OBS"
_RADAR = 22
_DEFAULT_METRES = 500e3
_DEFAULT_LN_P = 0.4


class ScaleLetkfRules(NamelistRules):
    title = "SCALE-LETKF"
    usual_file = "config.nml.letkf"
    groups = (_GROUP,)

    def merge(self, theirs: NamelistFile, ours: Exported) -> list[str]:
        lengths = theirs.numbers(_GROUP, "HORI_LOCAL")
        remarks = super().merge(theirs, ours)
        if lengths.get(_RADAR, -1) < 0:
            metres = number(lengths.get(1, _DEFAULT_METRES))
            theirs.set(_GROUP, f"HORI_LOCAL({_RADAR})", metres)
            remarks.append(f"Radar keeps its {metres} m, and no longer follows HORI_LOCAL(1).")
        return remarks

    def current(
        self, theirs: NamelistFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        require_pressure(coordinate, self.title)
        km = theirs.number(_GROUP, "HORI_LOCAL", _DEFAULT_METRES) / METRES_PER_KM
        vertical = theirs.number(_GROUP, "VERT_LOCAL", _DEFAULT_LN_P) or np.inf
        return Setting(HALF_WIDTH_PER_DALEY_LENGTH * km, HALF_WIDTH_PER_DALEY_LENGTH * vertical), []
