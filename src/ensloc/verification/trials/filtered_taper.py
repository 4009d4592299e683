"""The taper of a system with a ``LevelFilter``, between points that have half-widths of their own.

Its vertical factor is the product U₁U₂ᵀ of the two ends' square roots. GSI also applies its
horizontal filter between those two, so the taper is Σₖ U₁ₖ U₂ₖ hₖ(d) over its levels k. A deep
vertical taper therefore blends the horizontal half-widths of many levels.
"""

from itertools import product

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.verification.trials.level_filter import LevelFilter
from ensloc.verification.trials.localization import Profile, Setting
from ensloc.verification.trials.patch import Points

_UNTAPERED_KM = 1e12
_DISTANCE_STEPS = 1024
_NEGLIGIBLE = 1e-5  # of the largest singular value


def vertical_roots(points: Points, setting: Setting, level_filter: LevelFilter) -> Floats:
    """``[point, mode]``."""
    roots = np.empty((len(points.site), len(level_filter.positions)))
    for which, _, factors in _groups(points, setting, level_filter):
        half_widths = setting.vertical_half_width * factors
        roots[which] = level_filter.root(points.position[which], half_widths)
    return roots


def enclosed_taper(
    distances: Floats,
    rows: tuple[Points, Setting],
    columns: tuple[Points, Setting],
    level_filter: LevelFilter,
    profile: Profile,
    dtype: np.dtype,
) -> Floats:
    """Σₖ U₁ₖ U₂ₖ hₖ(d) as ``[row, column]``. The hₖ are so alike that a few terms hold them all."""
    taper = np.empty((len(rows[0].site), len(columns[0].site)), dtype)
    # The square root makes the steps finest at the short distances.
    place = np.sqrt(distances / distances.max()) * (_DISTANCE_STEPS - 1)
    tabulated_at = np.linspace(0, 1, _DISTANCE_STEPS) ** 2 * distances.max()
    ends = [_ends(points, setting, level_filter) for points, setting in (rows, columns)]
    for (row, row_km, row_roots), (column, column_km, column_roots) in product(*ends):
        mean_square = (row_km**2 + column_km**2)[:, np.newaxis] / 2
        amplitude = (row_km * column_km)[:, np.newaxis] / mean_square
        by_level = amplitude * profile(tabulated_at / np.sqrt(mean_square))
        of_levels, sizes, of_distances = np.linalg.svd(by_level, full_matrices=False)
        terms = np.flatnonzero(sizes > _NEGLIGIBLE * sizes[0])
        vertical = [
            (row_roots * sizes[term] * of_levels[:, term]) @ column_roots.T for term in terms
        ]
        steps = np.arange(_DISTANCE_STEPS)
        horizontal = [np.interp(place, steps, of_distances[term]) for term in terms]
        _fill(taper, row, column, np.stack(vertical, axis=-1), np.stack(horizontal, axis=-1))
    return taper


def _groups(
    points: Points, setting: Setting, level_filter: LevelFilter
) -> list[tuple[Integers, Floats, Floats]]:
    """Each group's points, and its horizontal and vertical factors on the filter's levels."""
    profiles = setting.profiles
    if profiles is None:
        ones = np.ones(len(level_filter.positions))
        return [(np.arange(len(points.site)), ones, ones)]
    groups: list[tuple[Integers, Floats, Floats]] = []
    for labels in profiles.groups:
        variables = [profiles.variables.index(label) for label in labels]
        horizontal, vertical = (
            level_filter.on_its_levels(table[variables[0]], profiles.levels)
            for table in (profiles.horizontal, profiles.vertical)
        )
        groups.append((np.flatnonzero(np.isin(points.variable, variables)), horizontal, vertical))
    return groups


def _ends(
    points: Points, setting: Setting, level_filter: LevelFilter
) -> list[tuple[Integers, Floats, Floats]]:
    """For each group: its points' index, site and layer; km by mode; and ``[layer, mode]``."""
    ends: list[tuple[Integers, Floats, Floats]] = []
    for which, horizontal, vertical in _groups(points, setting, level_filter):
        positions, layer = np.unique(points.position[which], return_inverse=True)
        indices = np.array([which, points.site[which], layer], np.uint32)
        km = min(setting.horizontal_half_width, _UNTAPERED_KM) * horizontal
        roots = level_filter.root(positions, setting.vertical_half_width * vertical)
        ends.append((indices, km, roots))
    return ends


@compiled
def _fill(
    taper: Floats, rows: Integers, columns: Integers, by_layer: Floats, by_site: Floats
) -> None:
    """The tables are ``[layer, layer, term]`` and ``[site, site, term]``."""
    for row in range(rows.shape[1]):
        vertical = by_layer[rows[2, row]]
        horizontal = by_site[rows[1, row]]
        values = taper[rows[0, row]]
        for column in range(columns.shape[1]):
            site = columns[1, column]
            layer = columns[2, column]
            total = 0.0
            for term in range(vertical.shape[1]):
                total += vertical[layer, term] * horizontal[site, term]
            values[columns[0, column]] = total
