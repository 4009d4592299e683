"""Repair a localization: the nearest matrix that is positive semi-definite, or valid for short."""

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


def fit_repaired_eol(sums: Sums, grouping: Grouping) -> Localization:
    """The valid factor X that minimises Σ(Xr − R)², with the diagonal of the EOL α.

    That is the X which minimises Σr² (X − α)², summed over the pairs. ``sums`` and ``grouping``
    are those of ``eol.optimal_factor``, and the variable pairs of a group still share a factor.
    """
    eol = optimal_factor(sums, grouping)
    return Localization(repaired(eol, sums.sum_r2, unit_diagonal=False))


def repaired(factor: Floats, squares: Floats, *, unit_diagonal: bool) -> Floats:
    """The valid factor that changes the localized correlations least. ``squares`` is their Σr².

    Both arrays are ``[ref_variable, ref_level, variable, level]``. Variable pairs that share a
    factor still do afterwards. A point without data ends up unrelated to all others.
    """
    factor = np.nan_to_num(factor, nan=1)
    grouping = _grouping_of(factor)
    # If all variables share the factor, it is enough to repair that of the first.
    variables = slice(1) if grouping == "all" else slice(None)
    distinct = factor[variables, :, variables]
    weights = _group_mean(squares, grouping)[variables, :, variables]

    points = distinct.shape[0] * distinct.shape[1]
    matrix = distinct.reshape(points, points)
    diagonal = np.ones(points) if unit_diagonal else np.diag(matrix)
    valid = nearest_psd(matrix, weights.reshape(points, points), diagonal)
    return np.broadcast_to(valid.reshape(distinct.shape), factor.shape)


def nearest_psd(matrix: Floats, weights: Floats, diagonal: Floats) -> Floats:
    """Minimise Σ weights (X − matrix)² over the positive semi-definite X with this diagonal.

    This is the problem of Higham (2002) with a weight for each element, which his alternating
    projections cannot take. Douglas–Rachford splitting can: it alternates between the nearest
    valid matrix and a pull of each element towards its target. An element without weight is free.
    """
    # X is symmetric, so the two orders of a pair have one weight and one target.
    weighted = weights * matrix
    pair_weights = weights + weights.T
    target = np.nan_to_num(ratio(weighted + weighted.T, pair_weights))
    pull = _pull(pair_weights)

    iterate = target.copy()
    np.fill_diagonal(iterate, diagonal)
    for _ in range(_MOST_STEPS):
        root = modes_of(iterate).root
        valid = root @ root.T
        pulled = (pull * target + 2 * valid - iterate) / (pull + 1)
        np.fill_diagonal(pulled, diagonal)
        if np.abs(pulled - valid).max() < _TOLERANCE:
            break
        iterate += _RELAXATION * (pulled - valid)

    # Built from its square root, the result is valid however far the iteration has come.
    root = with_diagonal(root, diagonal)
    valid = root @ root.T
    np.fill_diagonal(valid, diagonal)
    return valid


def _pull(weights: Floats) -> Floats:
    """The weights, on the scale at which the splitting converges fastest."""
    if not weights.any():
        return weights
    strength = min(_PULL_TIMES_POINTS / len(weights), 0.5)
    return np.asarray(strength * weights / np.mean(weights[weights > 0]))


def _group_mean(values: Floats, grouping: Grouping) -> Floats:
    return ratio(pool(values, grouping), pool(np.ones_like(values), grouping))


def _grouping_of(factor: Floats) -> Grouping:
    """The widest groups of variable pairs that share this factor."""
    groupings: tuple[Grouping, ...] = ("all", "self")
    for grouping in groupings:
        if np.allclose(factor, _group_mean(factor, grouping), rtol=0, atol=1e-12):
            return grouping
    return "single"


def _repaired_eol(eol_name: str, grouping: Grouping) -> Method:
    fit = partial(fit_repaired_eol, grouping=grouping)
    description = f"{eol_name}, made positive semi-definite"
    return Method(f"{eol_name}-PSD", description, NeedsSums(fit), repairs=eol_name)


METHODS = (
    _repaired_eol("SINGLE", "single"),
    _repaired_eol("SELF", "self"),
    _repaired_eol("ALL", "all"),
)
