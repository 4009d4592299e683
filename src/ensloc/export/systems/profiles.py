"""Carry a setting's half-widths by variable and level to a model's levels, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.refinements import HalfWidthProfiles

BY_LEVEL = "half-widths by level"
BY_VARIABLE = "half-widths by variable"
BY_TYPE = "half-widths by type"
BETWEEN_VARIABLES = "factors between variables"
EXTRA_MEMBERS = frozenset({"extra members", "weights by level"})  # they ask nothing of a filter


class ByLevel(NamedTuple):
    """Half-widths, or factors on them. Each has a value for every level, or one for all."""

    horizontal: Floats
    vertical: Floats

    def times(self, horizontal: float, vertical: float) -> "ByLevel":
        return ByLevel(horizontal * self.horizontal, vertical * self.vertical)


def variable_groups_of(setting: Setting) -> list[list[str]]:
    """The labels that have the same half-widths. One empty group stands for all."""
    return setting.profiles.groups if setting.profiles else [[]]


def factors_of(setting: Setting, group: Sequence[str], levels: Levels) -> ByLevel:
    """On a group's half-widths: one value, unless they vary by level.

    Beyond the study's levels, those of its nearest level hold.
    """
    profiles = setting.profiles
    if profiles is None:
        return ByLevel(np.ones(1), np.ones(1))
    row = profiles.variables.index(group[0])
    factors = np.array([profiles.horizontal[row], profiles.vertical[row]])
    if not profiles.varies_by_level:
        return ByLevel(*factors[:, :1])
    weights = levels.coordinate.levels(profiles.levels).weights_onto(levels)
    return ByLevel(*np.exp(np.log(factors) @ weights.T))


def with_half_widths_read(
    setting: Setting, groups: Sequence[Sequence[str]], read: Sequence[ByLevel], levels: Levels
) -> Setting:
    """The setting with the half-widths that a system has read for each group of variables."""
    horizontal = float(read[0].horizontal[0])
    vertical = float(read[0].vertical[0])
    profiles = setting.profiles
    if profiles is not None:
        by_label = {label: own for group, own in zip(groups, read, strict=True) for label in group}
        profiles = _as_profiles(profiles, by_label, levels, horizontal, vertical)
    return replace(
        setting, horizontal_half_width=horizontal, vertical_half_width=vertical, profiles=profiles
    )


def levels_note(levels: Levels, file: str) -> str:
    return (
        f"{file} has values for {len(levels)} levels, from "
        f"{levels.coordinate.with_units(f'{levels.values[0]:g} to {levels.values[-1]:g}')}. "
        "They must be the model's: if they are not, give its --levels."
    )


def _as_profiles(
    like: HalfWidthProfiles,
    by_label: Mapping[str, ByLevel],
    levels: Levels,
    horizontal: float,
    vertical: float,
) -> HalfWidthProfiles:
    study_levels = levels.coordinate.levels(like.levels)

    def factors(half_widths: Floats, common: float) -> tuple[float, ...]:
        logarithms = np.zeros(1) if np.isinf(common) else np.log(half_widths / common)
        if len(logarithms) > 1:
            logarithms = levels.weights_onto(study_levels) @ logarithms
        return tuple(np.broadcast_to(np.exp(logarithms), len(study_levels)).tolist())

    rows = [by_label[label] for label in like.variables]
    return replace(
        like,
        horizontal=tuple(factors(row.horizontal, horizontal) for row in rows),
        vertical=tuple(factors(row.vertical, vertical) for row in rows),
    )
