"""The second half of the kernel: from the anomalies of a set of columns to all the sums.

It takes one *panel* of points against another at a time, so that their correlations are made and
used up within the cache. ``anomalies.py`` explains the other words.

The arrays that the functions pass around, without their last axis of lanes:

- ``products[slot, group, 2]`` holds Σxy and Σ(xy)² over a group's members, for the unit anomalies
  x and y of two points. So the first is their correlation r. Each pair of two panels has a slot.
- ``references[reference]`` holds one pair's reference correlations R.
- ``terms[term]`` holds one pair's sums over the subsamples, in float64.
"""

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled, inlined
from ensloc.core.statistics.anomalies import BETWEEN, WITHIN, UnitAnomalies
from ensloc.core.statistics.lanes import (
    LANES,
    Vector,
    at_most,
    double,
    filled,
    load,
    look_up,
    multiply_add,
    store,
    total,
    where,
    with_sign,
)

# In the order of the fields of `Sums`. They are NumPy's integers, since for Python's Numba would
# compile a function each.
TERMS = 12
_INDICES = np.arange(TERMS)
COUNT, R2, R_REF, REF2, ABS_R, ABS_REF, SEC2, SEC_REF, ABS_SEC, COV2, VAR_VAR, FOURTH = _INDICES

PANEL = 6  # points

_R, _SQUARES = range(2)  # the last axis of `products`

# So many terms are added in float32, which rounds no more than r itself does.
_GROUPS_PER_SUBTOTAL = 32
_ZERO = np.float32(0)
_ONE = np.float32(1)


@compiled
def add_columns(
    anomalies: UnitAnomalies,
    column_set: int,
    points: int,
    size: int,
    weightings: Integers,
    weights: Floats,
    sec: Floats,
    products: Floats,
    sums: Floats,
) -> None:
    """Add one set of columns to ``sums[weighting, pair, term]``.

    The pairs of points are those of the lower triangle, row by row. ``weights[weighting, lane]``
    weights the columns, and only the listed ``weightings`` are added to. ``sec[step, 2]`` holds
    the intercepts and slopes of the SEC-corrected |r|, on an even grid from 0 to 1. ``products``
    is a workspace.
    """
    unit = anomalies.unit[column_set]
    scatter = anomalies.scatter[column_set]
    has_spread = anomalies.has_spread[column_set]
    pooling = anomalies.pooling[column_set]
    reference_has_spread = anomalies.reference_has_spread[column_set]
    subsamples = unit.shape[1] // size
    terms = np.zeros((TERMS, LANES))
    references = np.empty((pooling.shape[1], LANES), dtype=np.float32)
    is_faint = _faint_points(pooling, has_spread)

    for top in range(0, points, PANEL):
        bottom = min(top + PANEL, points)
        for left in range(0, top + 1, PANEL):
            _multiply_panels(unit, top, bottom, left, size, products)
            for i in range(top, bottom):
                for j in range(left, min(left + PANEL, i + 1)):
                    slot = (i - top) * PANEL + j - left
                    pair = np.uintp(i * (i + 1) // 2 + j)
                    scatters = load(scatter, (i,)) * load(scatter, (j,))
                    store(terms, (COUNT,), where(scatters > 0, filled(float(subsamples)), 0))
                    if i == j:
                        _set_to_one(products, slot)
                    subsamples_share = _add_moments(
                        products, slot, pooling, i, j, size, subsamples, scatters, terms
                    )
                    for reference in range(len(references)):
                        # The moments have pooled the subsamples for reference 0 already.
                        start = subsamples_share if reference == 0 else filled(_ZERO)
                        first_group = subsamples if reference == 0 else 0
                        pooled = _pool(products, slot, pooling, i, j, reference, first_group, start)
                        if i == j:
                            pooled = load(reference_has_spread, (i, reference))
                        store(references, (reference,), pooled)
                    if is_faint[i] or is_faint[j]:
                        _zero_without_spread(products, slot, has_spread, i, j, subsamples)
                    _add_correlations(products, slot, references, subsamples, sec, terms)
                    _add_over_columns(terms, weights, weightings, sums, pair)


@compiled
def _faint_points(pooling: Floats, has_spread: Floats) -> Floats:
    """By point, non-zero if in some column it is in, but one of its groups has no spread.

    Such a group counts towards R, but has no r.
    """
    is_faint = np.zeros(len(pooling))
    for point in range(len(pooling)):
        groups_without_spread = is_in = filled(_ZERO)
        for group in range(has_spread.shape[1]):
            groups_without_spread += filled(_ONE) - load(has_spread, (point, group))
            is_in += load(pooling, (point, 0, group, WITHIN))
        is_faint[point] = total(groups_without_spread * is_in)
    return is_faint


@compiled
def _multiply_panels(
    unit: Floats, top: int, bottom: int, left: int, size: int, products: Floats
) -> None:
    """Fill in ``products`` for the panels of points that begin at ``top`` and at ``left``.

    The kernel spends most of its time here. Two points x against three points y, with two sums for
    each pair, fill the sixteen registers of AVX2.
    """
    for group in range(products.shape[1]):
        start = group * size
        stop = min(start + size, unit.shape[1])
        for i in range(top, bottom, 2):
            for j in range(left, min(left + PANEL, i + 2), 3):
                x0_y0 = x0_y1 = x0_y2 = x1_y0 = x1_y1 = x1_y2 = (filled(_ZERO), filled(_ZERO))
                for member in range(start, stop):
                    x0 = load(unit, (i, member))
                    x1 = load(unit, (i + 1, member))
                    y0 = load(unit, (j, member))
                    x0_y0 = _plus(x0_y0, x0 * y0)
                    x1_y0 = _plus(x1_y0, x1 * y0)
                    y1 = load(unit, (j + 1, member))
                    x0_y1 = _plus(x0_y1, x0 * y1)
                    x1_y1 = _plus(x1_y1, x1 * y1)
                    y2 = load(unit, (j + 2, member))
                    x0_y2 = _plus(x0_y2, x0 * y2)
                    x1_y2 = _plus(x1_y2, x1 * y2)
                slot = (i - top) * PANEL + j - left
                for power in range(2):
                    store(products, (slot, group, power), x0_y0[power])
                    store(products, (slot + 1, group, power), x0_y1[power])
                    store(products, (slot + 2, group, power), x0_y2[power])
                    store(products, (slot + PANEL, group, power), x1_y0[power])
                    store(products, (slot + PANEL + 1, group, power), x1_y1[power])
                    store(products, (slot + PANEL + 2, group, power), x1_y2[power])


@inlined
def _plus(sums: tuple[Vector, Vector], product: Vector) -> tuple[Vector, Vector]:
    """Add one member's xy to Σxy and Σ(xy)²."""
    return sums[0] + product, multiply_add(product, product, sums[1])


@inlined
def _set_to_one(products: Floats, slot: int) -> None:
    """A point's correlation with itself is exactly 1, or 0 without spread, despite rounding."""
    for group in range(products.shape[1]):
        r = load(products, (slot, group, _R))
        store(products, (slot, group, _R), where(r > 0, filled(_ONE), 0))


@inlined
def _zero_without_spread(
    products: Floats, slot: int, has_spread: Floats, i: int, j: int, subsamples: int
) -> None:
    """Set r to 0 in the subsamples in which either point has no spread."""
    for group in range(subsamples):
        both_have_spread = load(has_spread, (i, group)) * load(has_spread, (j, group))
        store(products, (slot, group, _R), load(products, (slot, group, _R)) * both_have_spread)


@inlined
def _add_moments(
    products: Floats,
    slot: int,
    pooling: Floats,
    i: int,
    j: int,
    size: int,
    subsamples: int,
    scatters: Vector,
    terms: Floats,
) -> Vector:
    """Add the moments that M15 needs: Σ cov², Σ varᵢ varⱼ and Σ mean(x²y²) over the subsamples.

    They are first summed as shares of ``scatters``, the product of the two points' scatter, since
    float32 can hold those in any units. The subsamples' share of reference 0 takes the same
    factors, so it is summed here too, and returned.
    """
    pooled = filled(_ZERO)
    for first in range(0, subsamples, _GROUPS_PER_SUBTOTAL):
        cov2 = var_var = fourth = filled(_ZERO)
        for group in range(first, min(first + _GROUPS_PER_SUBTOTAL, subsamples)):
            spreads = load(pooling, (i, 0, group, WITHIN)) * load(pooling, (j, 0, group, WITHIN))
            covariance = load(products, (slot, group, _R)) * spreads
            variances = spreads * spreads
            cov2 = multiply_add(covariance, covariance, cov2)
            var_var += variances
            between_i = load(pooling, (i, 0, group, BETWEEN))
            between_j = load(pooling, (j, 0, group, BETWEEN))
            pooled += multiply_add(between_i, between_j, covariance)
            fourth = multiply_add(load(products, (slot, group, _SQUARES)), variances, fourth)
        _add(terms, COV2, double(cov2) * scatters * (1 / (size - 1) ** 2))
        _add(terms, VAR_VAR, double(var_var) * scatters * (1 / (size - 1) ** 2))
        _add(terms, FOURTH, double(fourth) * scatters * (1 / size))
    return pooled


@inlined
def _pool(
    products: Floats,
    slot: int,
    pooling: Floats,
    i: int,
    j: int,
    reference: int,
    first_group: int,
    pooled: Vector,
) -> Vector:
    """A reference correlation R, given what the groups before ``first_group`` have ``pooled``.

    ``UnitAnomalies`` gives the formula.
    """
    for group in range(first_group, products.shape[1]):
        within_i = load(pooling, (i, reference, group, WITHIN))
        within_j = load(pooling, (j, reference, group, WITHIN))
        between_i = load(pooling, (i, reference, group, BETWEEN))
        between_j = load(pooling, (j, reference, group, BETWEEN))
        r = load(products, (slot, group, _R))
        pooled += multiply_add(within_i * within_j, r, between_i * between_j)
    return with_sign(at_most(abs(pooled), 1), pooled)


@inlined
def _add_correlations(
    products: Floats,
    slot: int,
    references: Floats,
    subsamples: int,
    sec: Floats,
    terms: Floats,
) -> None:
    """Add every sum of r, of the SEC-corrected r and of R.

    Subsamples that share a reference are summed first, and then multiplied by R once.
    """
    steps = np.float32(len(sec) - 1)
    is_held_out = len(references) > 1
    run = 1 if is_held_out else _GROUPS_PER_SUBTOTAL
    for first in range(0, subsamples, run):
        stop = min(first + run, subsamples)
        sum_r = sum_r2 = sum_abs_r = sum_sec = sum_sec2 = sum_abs_sec = filled(_ZERO)
        for group in range(first, stop):
            r = load(products, (slot, group, _R))
            abs_r = at_most(abs(r), 1)
            intercept, slope = look_up(sec, abs_r * steps)
            abs_sec = multiply_add(slope, abs_r, intercept)
            sum_r += r
            sum_r2 = multiply_add(abs_r, abs_r, sum_r2)
            sum_abs_r += abs_r
            sum_sec += with_sign(abs_sec, r)
            sum_sec2 = multiply_add(abs_sec, abs_sec, sum_sec2)
            sum_abs_sec += abs_sec
        reference = first + 1 if is_held_out else 0
        ref = double(load(references, (reference,)))
        _add(terms, R2, double(sum_r2))
        _add(terms, R_REF, double(sum_r) * ref)
        _add(terms, REF2, ref * ref * (stop - first))
        _add(terms, ABS_R, double(sum_abs_r))
        _add(terms, ABS_REF, abs(ref) * (stop - first))
        _add(terms, SEC2, double(sum_sec2))
        _add(terms, SEC_REF, double(sum_sec) * ref)
        _add(terms, ABS_SEC, double(sum_abs_sec))


@inlined
def _add(terms: Floats, term: np.intp, value: Vector) -> None:
    store(terms, (term,), load(terms, (term,)) + value)


@inlined
def _add_over_columns(
    terms: Floats, weights: Floats, weightings: Integers, sums: Floats, pair: np.uintp
) -> None:
    """Add the weighted total of a pair's terms to its sums, and clear them for the next pair."""
    for index in range(len(weightings)):
        weighting = np.uintp(weightings[index])
        weight = load(weights, (weighting,))
        for term in range(TERMS):
            sums[weighting, pair, term] += total(load(terms, (term,)) * weight)
    for term in range(TERMS):
        store(terms, (term,), filled(0.0))
