"""A localization as a DA system applies it, and its factors between the points of a patch."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled, inlined
from ensloc.core.statistics.sec_table import sec_corrected
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH, gaspari_cohn
from ensloc.verification.trials.level_filter import LevelFilter
from ensloc.verification.trials.patch import Points
from ensloc.verification.trials.refinements import (
    Band,
    HalfWidthMap,
    HalfWidthProfiles,
    Hybrid,
    VariableFactors,
)

# A profile is a taper as a function of distance in Gaspari–Cohn half-widths. One of another shape
# has the same curvature at zero, and so the same Daley length.
Profile = Callable[[Floats], Floats]

STEPS_PER_HALF_WIDTH = 2048  # of a profile's table, which is then good to 1e-7
_LONGEST_REACH = 4  # half-widths: a Gaussian is below 1e-11 there
_SEC_STEPS = 1000


def gaspari_cohn_profile(distance: Floats) -> Floats:
    return gaspari_cohn(distance, 1)


def gaussian_profile(distance: Floats) -> Floats:
    return np.asarray(np.exp(-((HALF_WIDTH_PER_DALEY_LENGTH * distance) ** 2) / 2))


def truncated_gaussian_profile(distance: Floats) -> Floats:
    """Zero from where Gaspari–Cohn is."""
    return np.where(distance <= 2, gaussian_profile(distance), 0)


class SystemTaper(NamedTuple):
    """How a system turns a horizontal and a vertical distance into a factor."""

    horizontal: Profile
    # None if the horizontal profile is applied to the two distances combined, as √(h² + v²).
    vertical: Profile | None
    level_filter: LevelFilter | None = None  # the real thing, of which ``vertical`` is the ideal
    is_along_chord: bool = False  # whether it measures through the Earth, and not along it

    def without_vertical(self) -> "SystemTaper":
        """For a system that analyses whole columns."""
        return self._replace(vertical=np.ones_like)

    @property
    def has_vertical(self) -> bool:
        return self.vertical is not np.ones_like


SEPARABLE_GASPARI_COHN = SystemTaper(gaspari_cohn_profile, gaspari_cohn_profile)


class TypeHalfWidths(NamedTuple):
    """The half-widths with which the observations of one type are assimilated."""

    name: str  # as the observation files have it, such as RADIOSONDE_TEMPERATURE
    horizontal_half_width: float
    vertical_half_width: float = np.inf


@dataclass(frozen=True)
class Setting:
    """A localization to try. An infinite half-width leaves that direction alone."""

    horizontal_half_width: float = np.inf
    vertical_half_width: float = np.inf
    with_sec: bool = False  # whether the sampling error correction comes first
    # A factor ``[variable, level, variable, level]`` in place of the vertical taper, and its name.
    column_factor: Floats | None = field(default=None, compare=False)
    column_factor_name: str = ""
    hybrid: Hybrid | None = None
    # The largest first. The last band is what they leave, and has the setting's own half-widths.
    larger_bands: tuple[Band, ...] = ()
    between_bands: float = 1.0  # 1 keeps the covariances between bands, and 0 drops them
    profiles: HalfWidthProfiles | None = None  # these two multiply the half-widths of every band
    half_width_map: HalfWidthMap | None = None
    variable_factors: VariableFactors | None = None
    by_type: tuple[TypeHalfWidths, ...] = ()  # the types that do not have the half-widths above

    @property
    def refinements(self) -> frozenset[str]:
        """What a system must have to take it, beside two half-widths, SEC and a column factor."""
        hybrid = self.hybrid
        has = {
            "static covariance": hybrid and not hybrid.extra_members,
            "extra members": hybrid and hybrid.extra_members,
            "weights by level": hybrid and hybrid.levels,
            "bands": self.larger_bands,
            "half-widths by level": self.profiles and self.profiles.varies_by_level,
            "half-widths by variable": self.profiles and len(self.profiles.groups) > 1,
            "factors between variables": self.variable_factors,
            "map": self.half_width_map,
            "half-widths by type": self.by_type,
        }
        return frozenset(name for name, is_there in has.items() if is_there)

    @property
    def has_extra_members(self) -> bool:
        return self.hybrid is not None and self.hybrid.extra_members > 0

    @property
    def without_extra_members(self) -> "Setting":
        """What the system's keys say. To it, extra members are members like any other."""
        return replace(self, hybrid=None) if self.has_extra_members else self

    def for_type(self, name: str) -> "Setting":
        """What an observation of this type is assimilated with."""
        own = next((widths for widths in self.by_type if widths.name == name), self)
        return replace(
            self,
            horizontal_half_width=own.horizontal_half_width,
            vertical_half_width=own.vertical_half_width,
            by_type=(),
        )

    @property
    def depends_on_variable(self) -> bool:
        return self.with_sec or self.column_factor is not None


def taper_between(
    rows: Points,
    columns: Points,
    distances: Floats,
    setting: Setting,
    shape: SystemTaper,
    dtype: np.dtype,
) -> Floats:
    """The setting's fixed factor for each pair of points, as ``[row, column]``."""
    row_layers, layer_of_row = _layers(rows, setting)
    column_layers, layer_of_column = _layers(columns, setting)
    apart = np.abs(row_layers.position[:, np.newaxis] - column_layers.position)
    apart = np.where(np.isnan(apart), 0, apart / setting.vertical_half_width)

    is_combined = shape.vertical is None and setting.column_factor is None
    if setting.column_factor is not None:
        by_row = setting.column_factor[row_layers.variable, row_layers.level]
        by_layer = by_row[:, column_layers.variable, column_layers.level]
    elif shape.level_filter is not None:
        by_layer = shape.level_filter.between(
            row_layers.position, column_layers.position, setting.vertical_half_width
        )
    elif shape.vertical is not None:
        by_layer = shape.vertical(apart)
    else:
        by_layer = apart

    taper = np.empty((len(rows.site), len(columns.site)), dtype)
    _fill_taper(
        taper,
        _Indices(rows.site.astype(np.uint32), layer_of_row),
        _Indices(columns.site.astype(np.uint32), layer_of_column),
        np.ascontiguousarray(distances / setting.horizontal_half_width, np.float64),
        np.ascontiguousarray(by_layer, np.float64),
        tabulated(shape.horizontal),
        is_combined,
    )
    return taper


@cache
def sec_factors(members: int) -> Floats:
    """What SEC multiplies a correlation r by, at even steps of |r| from 0 to 1."""
    correlation = np.linspace(0, 1, _SEC_STEPS + 1)
    correlation[0] = correlation[1]
    return np.asarray(sec_corrected(correlation, members) / correlation)


@inlined
def sec_factor(factors: Floats, correlation: float) -> float:
    """Look one correlation up in ``sec_factors``."""
    return interpolated(factors, abs(correlation) * _SEC_STEPS)


def apply_sec(taper: Floats, rows: Floats, columns: Floats) -> None:
    """Multiply the taper by SEC's factors, given the anomalies ``[member, point]`` of each side."""
    _multiply_by_sec(
        taper, _of_unit_length(rows).T @ _of_unit_length(columns), sec_factors(len(rows))
    )


def _of_unit_length(anomalies: Floats) -> Floats:
    length = np.linalg.norm(anomalies, axis=0)
    return np.asarray(anomalies / np.where(length > 0, length, 1))


class _Indices(NamedTuple):
    site: Integers
    layer: Integers


def _layers(points: Points, setting: Setting) -> tuple[Points, Integers]:
    """One point for each set that is localized alike in the vertical, and each point's set."""
    _, layer = np.unique(points.position, return_inverse=True)
    if setting.column_factor is not None:
        layer = layer * len(setting.column_factor) + points.variable
    _, first, layer = np.unique(layer, return_index=True, return_inverse=True)
    return points.take(first), layer.astype(np.uint32)


@cache
def tabulated(profile: Profile) -> Floats:
    table = profile(np.linspace(0, _LONGEST_REACH, _LONGEST_REACH * STEPS_PER_HALF_WIDTH + 1))
    table[-1] = 0
    return table


@inlined
def interpolated(table: Floats, index: float) -> float:
    last = len(table) - 1
    if not index < last:
        return table[last]  # type: ignore[no-any-return]
    below = int(index)
    return table[below] + (index - below) * (table[below + 1] - table[below])  # type: ignore[no-any-return]


@compiled
def _fill_taper(
    taper: Floats,
    rows: _Indices,
    columns: _Indices,
    by_site: Floats,
    by_layer: Floats,
    profile: Floats,
    is_combined: bool,
) -> None:
    """``by_site`` is in half-widths. So is ``by_layer`` if combined; otherwise it is a factor."""
    horizontal = np.empty(by_site.shape[1])
    for row in range(len(taper)):
        site = rows.site[row]
        layer = rows.layer[row]
        is_new_site = row == 0 or site != rows.site[row - 1]
        if not is_new_site and layer == rows.layer[row - 1]:
            taper[row] = taper[row - 1]  # another variable at the same place
        elif is_combined:
            for column in range(taper.shape[1]):
                across = by_site[site, columns.site[column]]
                upwards = by_layer[layer, columns.layer[column]]
                distance = np.sqrt(across * across + upwards * upwards)
                taper[row, column] = interpolated(profile, distance * STEPS_PER_HALF_WIDTH)
        else:
            if is_new_site:
                for other in range(len(horizontal)):
                    index = by_site[site, other] * STEPS_PER_HALF_WIDTH
                    horizontal[other] = interpolated(profile, index)
            vertical = by_layer[layer]
            for column in range(taper.shape[1]):
                factor = horizontal[columns.site[column]] * vertical[columns.layer[column]]
                taper[row, column] = factor


@compiled
def _multiply_by_sec(taper: Floats, correlations: Floats, factors: Floats) -> None:
    for row in range(taper.shape[0]):
        for column in range(taper.shape[1]):
            taper[row, column] *= sec_factor(factors, correlations[row, column])
