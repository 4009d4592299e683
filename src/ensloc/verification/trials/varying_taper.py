"""The taper between points that have half-widths of their own.

For a covariance it is Paciorek and Schervish's (2006): in D dimensions, with the half-widths c₁
and c₂ at the two ends and c² = (c₁² + c₂²) / 2, it is (c₁ c₂ / c²)^(D/2) ρ(d / c). For Gaussians,
that is the product U₁U₂ᵀ of the two square roots. A filter takes the observation's half-widths.
"""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.verification.trials.filtered_taper import enclosed_taper, vertical_roots
from ensloc.verification.trials.localization import (
    STEPS_PER_HALF_WIDTH,
    Setting,
    SystemTaper,
    interpolated,
    tabulated,
)
from ensloc.verification.trials.patch import Patch, Points

_UNTAPERED = 1e12  # stands in for an infinite half-width


class _End(NamedTuple):
    """One end of the pairs. A layer is a set of points that are localized alike in the vertical."""

    site: Integers
    half_width: Floats  # horizontal, of each point
    layer: Integers


def varying_taper(
    patch: Patch,
    rows: tuple[Points, Setting],
    columns: tuple[Points, Setting | None],
    shape: SystemTaper,
    dtype: np.dtype,
) -> Floats:
    """As ``[row, column]``. Columns without a setting take the half-widths of the rows."""
    row_points, row_setting = rows
    column_points, column_setting = columns
    level_filter = shape.level_filter if column_setting else None
    if (
        level_filter
        and column_setting
        and level_filter.encloses_horizontal
        and not row_setting.half_width_map
    ):
        ends = rows, (column_points, column_setting)
        return enclosed_taper(patch.distances, *ends, level_filter, shape.horizontal, dtype)
    row_end, row_layers = _end(patch, row_points, row_setting)
    column_end, column_layers = _end(patch, column_points, column_setting or Setting())

    first = _vertical_half_widths(row_layers, row_setting)[:, np.newaxis]
    second = _vertical_half_widths(column_layers, column_setting) if column_setting else first
    mean_square = (first**2 + second**2) / 2
    apart = np.abs(np.subtract.outer(row_layers.position, column_layers.position))
    apart = np.nan_to_num(apart) / np.sqrt(mean_square)
    factor = np.sqrt(first * second / mean_square) * np.ones(apart.shape)
    if level_filter and column_setting:
        row_roots = vertical_roots(row_layers, row_setting, level_filter)
        factor = row_roots @ vertical_roots(column_layers, column_setting, level_filter).T
        apart[:] = 0
    elif shape.vertical is not None:
        factor *= shape.vertical(apart)
        apart[:] = 0

    taper = np.empty((len(row_points.site), len(column_points.site)), dtype)
    distances = np.ascontiguousarray(patch.distances, np.float64)
    profile = tabulated(shape.horizontal)
    _fill(taper, row_end, column_end, distances, apart**2, factor, profile, bool(column_setting))
    return taper


def _end(patch: Patch, points: Points, setting: Setting) -> tuple[_End, Points]:
    """With one point of each layer."""
    half_width = np.full(len(points.site), min(setting.horizontal_half_width, _UNTAPERED), float)
    _, layer = np.unique(points.position, return_inverse=True)
    if setting.profiles:
        half_width *= np.array(setting.profiles.horizontal)[points.variable, points.level]
        groups = setting.profiles.groups
        group_of = {label: number for number, group in enumerate(groups) for label in group}
        group = np.array([group_of[label] for label in setting.profiles.variables])
        layer = layer * len(groups) + group[points.variable]
    if setting.half_width_map:
        assert patch.location is not None, "a map needs the places of the sites"
        half_width *= setting.half_width_map.at(*patch.location)[points.site]
    _, first, layer = np.unique(layer, return_index=True, return_inverse=True)
    end = _End(points.site.astype(np.uint32), half_width, layer.astype(np.uint32))
    return end, points.take(first)


def _vertical_half_widths(points: Points, setting: Setting) -> Floats:
    if np.isinf(setting.vertical_half_width):
        return np.full(len(points.site), _UNTAPERED)
    half_widths = np.full(len(points.site), setting.vertical_half_width, float)
    if setting.profiles:
        half_widths *= np.array(setting.profiles.vertical)[points.variable, points.level]
    return half_widths


@compiled
def _fill(
    taper: Floats,
    rows: _End,
    columns: _End,
    distances: Floats,
    upwards_squared: Floats,
    factors: Floats,
    profile: Floats,
    is_symmetric: bool,
) -> None:
    """The two tables are by pair of layers. Only a combined taper has distances in the first."""
    index = np.empty(taper.shape[1])
    amplitude = np.empty(taper.shape[1])
    for row in range(len(taper)):
        site = rows.site[row]
        layer = rows.layer[row]
        if row > 0 and site == rows.site[row - 1] and layer == rows.layer[row - 1]:
            taper[row] = taper[row - 1]  # another variable at the same place
            continue
        first = rows.half_width[row]
        for column in range(len(index)):
            second = columns.half_width[column] if is_symmetric else first
            inverse = 2 / (first * first + second * second)
            across = distances[site, columns.site[column]]
            other = columns.layer[column]
            squared = across * across * inverse + upwards_squared[layer, other]
            index[column] = np.sqrt(squared) * STEPS_PER_HALF_WIDTH
            amplitude[column] = first * second * inverse * factors[layer, other]
        for column in range(len(index)):
            taper[row, column] = amplitude[column] * interpolated(profile, index[column])
