"""Merge into SCALE-LETKF's namelist. Follows common_nml.f90 of its commit 9d25a29."""

from collections.abc import Collection

import numpy as np

from ensloc.core.errors import counted, listed
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.rules.base import (
    Exported,
    NamelistRules,
    on_repeated_groups,
    require_pressure,
)
from ensloc.export.systems.scale_letkf import KEY_OF_OBSERVED, RADAR, REPORT_TYPES, STATE
from ensloc.export.systems.system import METRES_PER_KM
from ensloc.export.text import number
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting

_GROUP = "PARAM_LETKF_OBS"
_FACTORS = "PARAM_LETKF_VAR_LOCAL"
# By index. A type that has none follows the first.
_DEFAULTS = {"HORI_LOCAL": {1: 500e3}, "VERT_LOCAL": {1: 0.4, RADAR: 1000.0}}


class ScaleLetkfRules(NamelistRules):
    title = "SCALE-LETKF"
    usual_file = "config.nml.letkf"
    groups = (_GROUP,)

    def merge(self, theirs: NamelistFile, ours: Exported) -> list[str]:
        our_keys = NamelistFile.of_lines(ours.lines)
        before = {key: own | theirs.numbers(_GROUP, key) for key, own in _DEFAULTS.items()}
        remarks = on_repeated_groups(theirs, our_keys)
        remarks += _join_factors(theirs, our_keys, ours.facts.variables)
        if our_keys.has(_FACTORS) and not theirs.has(_FACTORS):
            end = len(theirs.text)
            theirs.replace(end, end, f"\n&{_FACTORS}\n/\n")
        theirs.take(our_keys)

        pinned = []
        own_lengths = []
        for key, lengths in before.items():
            our_lengths = our_keys.numbers(_GROUP, key)
            for index, name in enumerate(REPORT_TYPES, start=1):
                length = lengths.get(index, -1)
                if index in our_lengths:
                    continue
                if index >= RADAR and length < 0 and lengths[1] != our_lengths[1]:
                    theirs.set(_GROUP, f"{key}({index})", number(lengths[1]))
                    pinned.append(name)
                elif index < RADAR and length == lengths[1]:
                    theirs.set(_GROUP, f"{key}({index})", number(our_lengths[1]))
                elif index < RADAR and length >= 0:
                    own_lengths.append(name)
        remarks += _remarks(theirs, list(dict.fromkeys(pinned)), list(dict.fromkeys(own_lengths)))
        return remarks

    def current(
        self, theirs: NamelistFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        require_pressure(coordinate, self.title)
        metres, vertical = (theirs.number(_GROUP, key, own[1]) for key, own in _DEFAULTS.items())
        half_widths = HALF_WIDTH_PER_DALEY_LENGTH * np.array(
            [metres / METRES_PER_KM, vertical or np.inf]
        )
        return Setting(*half_widths.tolist()), [f"It is that of {REPORT_TYPES[0]}."]


def _join_factors(theirs: NamelistFile, ours: NamelistFile, labels: Collection[str]) -> list[str]:
    """Their factors between the study's variables would undo ours. The others were meant."""
    studied_keys = {KEY_OF_OBSERVED[label] for label in labels if label in KEY_OF_OBSERVED}
    studied = {index for index, label in enumerate(STATE, start=1) if label in labels}
    replaced = 0
    for key in sorted(studied_keys):
        for index, factor in theirs.numbers(_FACTORS, key).items():
            if factor == 1:
                continue
            if index in studied:
                replaced += 1
                theirs.set(_FACTORS, f"{key}({index})", "1.0")
            elif ours.has(_FACTORS, key):
                ours.set(_FACTORS, f"{key}({index})", number(factor))
    if not replaced:
        return []
    return [
        f"In &{_FACTORS}, {counted(replaced, 'factor')} between the study's variables gave way to "
        "this setting."
    ]


def _remarks(theirs: NamelistFile, pinned: list[str], own_lengths: list[str]) -> list[str]:
    remarks = []
    if pinned:
        remarks.append(
            f"Radar, Himawari and cyclones ({listed(pinned)}) keep the lengths that they had, and "
            "no longer follow the first type."
        )
    if own_lengths:
        remarks.append(
            f"{listed(own_lengths)} keep their own lengths. Make one negative to drop it."
        )
    if (theirs.number_if_plain(_GROUP, "MAX_NOBS_PER_GRID") or 0) > 0:
        remarks.append(
            "MAX_NOBS_PER_GRID stays. The trials had no such limit, which shortens the taper where "
            "observations are dense."
        )
    return remarks
