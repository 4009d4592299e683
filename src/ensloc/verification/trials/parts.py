"""The parts of a refined setting: each turns the values of its knobs into some of its fields."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.vertical import Levels
from ensloc.methods.local import LocalHalfWidths
from ensloc.methods.profile import trusted_factors
from ensloc.verification.trials.descent import Knob, KnobValues
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.refinements import (
    Band,
    HalfWidthMap,
    HalfWidthProfiles,
    Hybrid,
    Table,
    VariableFactors,
)
from ensloc.verification.trials.search import Axis, typed
from ensloc.verification.trials.tuning import DIRECTIONS

_MOST_DOUBLINGS = 6  # from a start that is roughly right


class Part(ABC):
    @abstractmethod
    def knobs(self) -> list[Knob]: ...

    @abstractmethod
    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        """The setting with this part. It already has the parts before."""


def setting_of(parts: Sequence[Part], values: KnobValues) -> Setting:
    """A knob without a value is at its start."""
    values = {knob.name: knob.start for part in parts for knob in part.knobs()} | dict(values)
    setting = Setting()
    for part in parts:
        setting = part.apply(setting, values)
    return setting


@dataclass(frozen=True)
class TaperPart(Part):
    """The two half-widths, or on a single level the horizontal one."""

    start: Setting
    axes: Sequence[Axis]

    def knobs(self) -> list[Knob]:
        starts = self.start.horizontal_half_width, self.start.vertical_half_width
        return _half_width_knobs("", starts, self.axes)

    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        horizontal, vertical = _half_widths("", values)
        return replace(setting, horizontal_half_width=horizontal, vertical_half_width=vertical)


@dataclass(frozen=True)
class StaticPart(Part):
    """A hybrid's two weights, and the taper of a static covariance that has its own."""

    start: Hybrid
    axes: Sequence[Axis]

    def knobs(self) -> list[Knob]:
        ensemble = np.log2(self.start.ensemble_weight[0])
        static = np.log2(self.start.static_weight[0])
        # Their product and their ratio, which the error couples far less than the two themselves.
        knobs = [
            _around("weights", (ensemble + static) / 2),
            _around("blend", static - ensemble, 1),
        ]
        if self.start.extra_members:
            return knobs
        if self.start.shifted_share:
            knobs.append(Knob("shifted share", self.start.shifted_share, 0, 1, step=0.25))
        starts = self.start.static_horizontal_half_width, self.start.static_vertical_half_width
        return knobs + _half_width_knobs("static ", starts, self.axes)

    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        horizontal, vertical = _half_widths("static ", values)
        hybrid = replace(
            self.start,
            ensemble_weight=(typed(2 ** (values["weights"] - values["blend"] / 2)),),
            static_weight=(typed(2 ** (values["weights"] + values["blend"] / 2)),),
            static_horizontal_half_width=horizontal,
            static_vertical_half_width=vertical,
            shifted_share=round(float(values.get("shifted share", 0)), 2),
        )
        return replace(setting, hybrid=hybrid)


@dataclass(frozen=True)
class WeightsByLevelPart(Part):
    """The ratio of the weights may tilt and bow from the bottom to the top."""

    levels: Levels

    def knobs(self) -> list[Knob]:
        names = ("tilt", "bow")[: len(self.levels) - 1]
        return [_around(name, 0, 1) for name in names]

    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        assert setting.hybrid, "the static part comes first"
        (ensemble,), (static,) = setting.hybrid.ensemble_weight, setting.hybrid.static_weight
        height = np.linspace(-1, 1, len(self.levels))[np.argsort(self.levels.bottom_up)]
        bow = height**2 - np.mean(height**2)
        shift = 2 ** ((values["tilt"] * height + values.get("bow", 0) * bow) / 2)
        ensemble_weight = ensemble / shift
        static_weight = static * shift
        hybrid = replace(
            setting.hybrid,
            ensemble_weight=tuple(map(typed, ensemble_weight)),
            static_weight=tuple(map(typed, static_weight)),
            levels=tuple(self.levels.values.tolist()),
        )
        return replace(setting, hybrid=hybrid)


@dataclass(frozen=True)
class BandPart(Part):
    """One more band, which is split off before the others. Its half-widths follow the last's."""

    name: str
    split: float
    ratios: Sequence[float]  # of its half-widths to the last band's, by direction
    splits: tuple[float, float]  # the shortest and the longest that can be had

    def knobs(self) -> list[Knob]:
        split = Knob(f"{self.name} split", np.log2(self.split), *np.log2(self.splits))
        ratios = [
            _around(f"{self.name} {direction}", np.log2(ratio))
            for direction, ratio in zip(DIRECTIONS, self.ratios, strict=False)
        ]
        return [split, *ratios, Knob("between bands", 1, 0, 1)]

    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        band = Band(
            typed(2 ** values[f"{self.name} split"]),
            typed(setting.horizontal_half_width * 2 ** values[f"{self.name} horizontal"]),
            typed(setting.vertical_half_width * 2 ** values.get(f"{self.name} vertical", 0)),
        )
        bands = sorted([band, *setting.larger_bands], key=lambda band: -band.split)
        between_bands = round(float(values["between bands"]), 2)
        return replace(setting, larger_bands=tuple(bands), between_bands=between_bands)


@dataclass(frozen=True, eq=False)
class ShapePart(Part):
    """Half-widths that follow diagnosed shapes, as far as each is trusted."""

    name: str
    variables: Sequence[str]
    levels: Levels
    shapes: Sequence[Floats]  # by direction: log₂ of the factors, as [variable, level]

    def knobs(self) -> list[Knob]:
        return [
            _trust(f"{direction} {self.name}")
            for direction, shape in zip(DIRECTIONS, self.shapes, strict=True)
            if shape.any()
        ]

    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        factors = [
            2 ** (values.get(f"{direction} {self.name}", 0) * shape)
            for direction, shape in zip(DIRECTIONS, self.shapes, strict=True)
        ]
        if setting.profiles:
            factors[0] *= setting.profiles.horizontal
            factors[1] *= setting.profiles.vertical
        if np.all(np.round(factors, 2) == 1):
            return replace(setting, profiles=None)
        levels = tuple(self.levels.values.tolist())
        profiles = HalfWidthProfiles(tuple(self.variables), levels, *map(_table, factors))
        return replace(setting, profiles=profiles)


@dataclass(frozen=True, eq=False)
class FactorsPart(Part):
    variables: Sequence[str]
    factors: Floats  # as diagnosed, between groups
    group: Integers  # of each variable

    def knobs(self) -> list[Knob]:
        return [_trust("factors")] if len(self.factors) > 1 else []

    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        if not values["factors"]:
            return setting
        trusted = trusted_factors(self.factors, values["factors"])
        table = _table(trusted[np.ix_(self.group, self.group)], decimals=3)
        return replace(setting, variable_factors=VariableFactors(tuple(self.variables), table))


@dataclass(frozen=True, eq=False)
class MapPart(Part):
    diagnosed: LocalHalfWidths

    def knobs(self) -> list[Knob]:
        return [_trust("map")]

    def apply(self, setting: Setting, values: KnobValues) -> Setting:
        if not values["map"]:
            return setting
        logarithms = np.log(self.diagnosed.half_width)
        factors = np.exp(values["map"] * (logarithms - logarithms.mean()))
        latitude, longitude, factors_by_centre = _table(
            np.array([self.diagnosed.latitude, self.diagnosed.longitude, factors]), decimals=4
        )
        half_width_map = HalfWidthMap(
            latitude, longitude, factors_by_centre, self.diagnosed.spacing
        )
        return replace(setting, half_width_map=half_width_map)


def _half_width_knobs(prefix: str, starts: Sequence[float], axes: Sequence[Axis]) -> list[Knob]:
    knobs = []
    for direction, start, axis in zip(DIRECTIONS, starts, axes, strict=False):
        low, high = np.log2([axis.narrowest, axis.widest])
        knobs.append(Knob(prefix + direction, float(np.clip(np.log2(start), low, high)), low, high))
    return knobs


def _half_widths(prefix: str, values: KnobValues) -> list[float]:
    return [typed(2 ** values.get(prefix + direction, np.inf)) for direction in DIRECTIONS]


def _around(name: str, start: float, step: float = 0.5) -> Knob:
    return Knob(name, start, start - _MOST_DOUBLINGS, start + _MOST_DOUBLINGS, step)


def _trust(name: str) -> Knob:
    """0 ignores a diagnosis, and 1 takes it as it is."""
    return Knob(name, 0.5, 0, 2)


def _table(values: Floats, decimals: int = 2) -> Table:
    return tuple(map(tuple, np.round(values, decimals).tolist()))
