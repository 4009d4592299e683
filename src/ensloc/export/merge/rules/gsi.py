"""Merge into GSI's ``gsiparm.anl`` and its EnKF's ``enkf.nml``."""

import numpy as np

from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.rules.base import Exported, NamelistRules, require_pressure
from ensloc.export.systems.system import SUPPORT_PER_HALF_WIDTH
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting

_ENVAR = "hybrid_ensemble"
_ENKF = "nam_enkf"
_FROM_FILE = "readin_localization"


class GsiRules(NamelistRules):
    title = "GSI"
    usual_file = "gsiparm.anl"
    groups = (_ENVAR,)

    def merge(self, theirs: NamelistFile, ours: Exported) -> list[str]:
        remarks = []
        for key in ("nsclgrp", "ngvarloc", "naensloc"):
            if theirs.number(_ENVAR, key, 1) > 1 and key not in ours.lines:
                theirs.set(_ENVAR, key, "1")
                remarks.append(f"{key} is now 1, since this setting has one pair of lengths.")
        if not ours.lines:
            theirs.set(_ENVAR, _FROM_FILE, ".true.")
        return [*super().merge(theirs, ours), *remarks]

    def current(
        self, theirs: NamelistFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        require_pressure(coordinate, self.title)
        _refuse_lengths_from_file(theirs, _ENVAR)
        horizontal = theirs.number(_ENVAR, "s_ens_h", 2828)
        vertical = theirs.number(_ENVAR, "s_ens_v", 30)
        remarks = []
        if vertical >= 0:
            remarks.append("s_ens_v is in levels, so the vertical half-width is left out.")
        if theirs.number(_ENVAR, "naensloc", 1) > 1:
            remarks.append("It is the first of the file's several pairs of lengths.")
        setting = Setting(
            HALF_WIDTH_PER_DALEY_LENGTH * horizontal,
            HALF_WIDTH_PER_DALEY_LENGTH * -vertical if vertical < 0 else np.inf,
        )
        return setting, remarks


class GsiEnkfRules(NamelistRules):
    title = "GSI's EnKF"
    usual_file = "enkf.nml"
    groups = (_ENKF,)

    def current(
        self, theirs: NamelistFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        require_pressure(coordinate, self.title)
        _refuse_lengths_from_file(theirs, _ENKF)
        setting = Setting(
            theirs.number(_ENKF, "corrlengthnh", 2800) / SUPPORT_PER_HALF_WIDTH,
            theirs.number(_ENKF, "lnsigcutoffnh", 2) / SUPPORT_PER_HALF_WIDTH,
        )
        return setting, ["It is that of the northern hemisphere."]


def _refuse_lengths_from_file(theirs: NamelistFile, group: str) -> None:
    if theirs.flag(group, _FROM_FILE, default=False):
        reason = (
            f"{_FROM_FILE} is on, so the lengths are in hybens_info. Leave out --merge, and give "
            "analysis.current a typical pair of them."
        )
        raise theirs.refusal(group, _FROM_FILE, reason)
