"""Repair a localization: the nearest matrix that is positive semi-definite."""

from functools import partial

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.methods.eol import Grouping, optimal_factor, pool
from ensloc.methods.method import Localization, Method, NeedsSums
from ensloc.methods.modes import modes_of, with_diagonal

_TOLERANCE = 1e-6  # for the step of any element
_MOST_STEPS = 1000
# These two set only how many steps it takes. A larger matrix needs a weaker pull.
_PULL_TIMES_POINTS = 25
_RELAXATION = 1.7


def nearest_psd(matrix: Floats, weights: Floats, diagonal: Floats) -> Floats:
    """Minimise Σ weights (X − matrix)² over the positive semi-definite X with this diagonal.

    This is the problem of Higham (2002) with a weight for each element, which his alternating
    projections cannot take. Douglas–Rachford splitting can: it alternates between the nearest
    valid matrix and a pull of each element towards its target. An element without weight is free.
    """
    weighted, both = weights * matrix, weights + weights.T
    target = np.nan_to_num(ratio(weighted + weighted.T, both))
    strength = min(_PULL_TIMES_POINTS / len(matrix), 0.5)
    pull = strength * both / np.mean(both[both > 0]) if both.any() else both
    state = target.copy()
    np.fill_diagonal(state, diagonal)
    for _ in range(_MOST_STEPS):
        root = modes_of(state).root
        valid = root @ root.T
        near = (pull * target + 2 * valid - state) / (pull + 1)
        np.fill_diagonal(near, diagonal)
        if np.abs(near - valid).max() < _TOLERANCE:
            break
        state += _RELAXATION * (near - valid)
    # Built from its square root, the result is valid however far the iteration has come.
    root = with_diagonal(root, diagonal)
    valid = root @ root.T
    np.fill_diagonal(valid, diagonal)
    return valid


def repaired(factor: Floats, squares: Floats, *, unit_diagonal: bool) -> Floats:
    """The valid factor that changes the localized correlations least. ``squares`` is their Σr².

    Both arrays are ``[ref_variable, ref_level, variable, level]``. Variable pairs that share a
    factor still do afterwards. A point without data ends up unrelated to all others.
    """
    factor = np.nan_to_num(factor, nan=1)
    grouping = _grouping_of(factor)
    kept = slice(1) if grouping == "all" else slice(None)
    own, weights = factor[kept, :, kept], _group_mean(squares, grouping)[kept, :, kept]
    points = own.shape[0] * own.shape[1]
    matrix = own.reshape(points, points)
    diagonal = np.ones(points) if unit_diagonal else np.diag(matrix)
    valid = nearest_psd(matrix, weights.reshape(points, points), diagonal)
    return np.broadcast_to(valid.reshape(own.shape), factor.shape)


def fit_repaired_eol(sums: Sums, grouping: Grouping) -> Localization:
    return Localization(repaired(optimal_factor(sums, grouping), sums.sum_r2, unit_diagonal=False))


def _group_mean(values: Floats, grouping: Grouping) -> Floats:
    return ratio(pool(values, grouping), pool(np.ones_like(values), grouping))


def _grouping_of(factor: Floats) -> Grouping:
    def is_shared(grouping: Grouping) -> bool:
        return np.allclose(factor, _group_mean(factor, grouping), rtol=0, atol=1e-12)

    return "all" if is_shared("all") else "self" if is_shared("self") else "single"


def _repaired_eol(eol_name: str, grouping: Grouping) -> Method:
    fit = partial(fit_repaired_eol, grouping=grouping)
    return Method(f"{eol_name}-PSD", f"{eol_name}, made positive semi-definite", NeedsSums(fit))


METHODS = (
    _repaired_eol("SINGLE", "single"),
    _repaired_eol("SELF", "self"),
    _repaired_eol("ALL", "all"),
)
