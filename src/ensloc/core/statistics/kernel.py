"""The second half of the kernel: from the anomalies of a set of columns to all the sums.

It takes one panel of points against another at a time, so that their correlations are made and
used up within the cache. Sums are float64, as ``[pair, sum]`` for the lower triangle, row by row.
"""

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled, inlined
from ensloc.core.statistics.anomalies import Anomalies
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

# In the order of the fields of `Sums`. For plain numbers, Numba would compile a function each.
TERMS = 12
COUNT, R2, R_REF, REF2, ABS_R, ABS_REF, SEC2, SEC_REF, ABS_SEC, COV2, VAR_VAR, FOURTH = np.arange(
    TERMS
)

PANEL = 6

# So many terms are added in float32, which rounds no more than r itself does.
_GROUPS_PER_SUBTOTAL = 32
_ZERO, _ONE = np.float32(0), np.float32(1)


@compiled
def add_columns(
    anomalies: Anomalies,
    each: int,
    points: int,
    size: int,
    parts: Integers,
    weights: Floats,
    sec: Floats,
    products: Floats,
    sums: Floats,
) -> None:
    """Add one set of columns to the ``sums`` of some ``parts``, with its ``weights[part]``.

    ``sec`` holds the intercepts and slopes of the corrected |r|, on an even grid from 0 to 1.
    ``products[PANEL², group, 2]`` is room to work in.
    """
    unit, scatter, pooling = anomalies.unit[each], anomalies.scatter[each], anomalies.pooling[each]
    has_spread, reference_has_spread = (
        anomalies.has_spread[each],
        anomalies.reference_has_spread[each],
    )
    subsamples, terms = unit.shape[1] // size, np.zeros((TERMS, LANES))
    references = np.empty((pooling.shape[1], LANES), dtype=np.float32)
    is_faint = _faint_points(pooling, has_spread)
    for top in range(0, points, PANEL):
        for left in range(0, top + 1, PANEL):
            _multiply(unit, top, min(top + PANEL, points), left, size, products)
            for i in range(top, min(top + PANEL, points)):
                for j in range(left, min(left + PANEL, i + 1)):
                    at, pair = (i - top) * PANEL + j - left, np.uintp(i * (i + 1) // 2 + j)
                    both = load(scatter, (i,)) * load(scatter, (j,))
                    store(terms, (COUNT,), where(both > 0, filled(float(subsamples)), 0))
                    if i == j:  # all is exactly 1 or 0, whatever rounding did
                        _set_to_one(products, at)
                    pooled = _add_moments(
                        products, at, pooling, i, j, size, subsamples, both, terms
                    )
                    for row in range(len(references)):
                        # What the moments have pooled of the full reference is not added again.
                        start = filled(_ZERO) if row else pooled
                        found = _pool(
                            products, at, pooling, i, j, row, 0 if row else subsamples, start
                        )
                        store(
                            references,
                            (row,),
                            load(reference_has_spread, (i, row)) if i == j else found,
                        )
                    for group in range(subsamples if is_faint[i] or is_faint[j] else 0):
                        counts = load(has_spread, (i, group)) * load(has_spread, (j, group))
                        store(products, (at, group, 0), load(products, (at, group, 0)) * counts)
                    _add_correlations(products, at, references, subsamples, sec, terms)
                    _hand_over(terms, weights, parts, sums, pair)


@inlined
def _add(terms: Floats, term: np.intp, value: Vector) -> None:
    store(terms, (term,), load(terms, (term,)) + value)


@inlined
def _hand_over(
    terms: Floats, weights: Floats, parts: Integers, sums: Floats, pair: np.uintp
) -> None:
    """Add a pair's terms over the columns, and clear them."""
    for index in range(len(parts)):
        part = np.uintp(parts[index])
        weight = load(weights, (part,))
        for term in range(TERMS):
            sums[part, pair, term] += total(load(terms, (term,)) * weight)
    for term in range(TERMS):
        store(terms, (term,), filled(0.0))


@inlined
def _set_to_one(products: Floats, at: int) -> None:
    for group in range(products.shape[1]):
        store(products, (at, group, 0), where(load(products, (at, group, 0)) > 0, filled(_ONE), 0))


@compiled
def _faint_points(pooling: Floats, has_spread: Floats) -> Floats:
    """Those where a subsample is below the smallest spread: it counts towards R, but has no r."""
    is_faint = np.zeros(len(pooling))
    for point in range(len(pooling)):
        found = is_in = filled(_ZERO)
        for group in range(has_spread.shape[1]):
            found += filled(_ONE) - load(has_spread, (point, group))
            is_in += load(pooling, (point, 0, group, 0))
        is_faint[point] = total(found * is_in)
    return is_faint


@compiled
def _multiply(unit: Floats, top: int, bottom: int, left: int, size: int, products: Floats) -> None:
    """Σxy and Σ(xy)² over each group, for each pair of two panels.

    Two points against three fill the sixteen registers of AVX2.
    """
    for group in range(products.shape[1]):
        start, stop = group * size, min((group + 1) * size, unit.shape[1])
        for i in range(top, bottom, 2):
            for j in range(left, min(left + PANEL, i + 2), 3):
                s00 = s01 = s02 = s10 = s11 = s12 = (filled(_ZERO), filled(_ZERO))
                for member in range(start, stop):
                    x0, x1 = load(unit, (i, member)), load(unit, (i + 1, member))
                    y = load(unit, (j, member))
                    s00, s10 = _plus(s00, x0 * y), _plus(s10, x1 * y)
                    y = load(unit, (j + 1, member))
                    s01, s11 = _plus(s01, x0 * y), _plus(s11, x1 * y)
                    y = load(unit, (j + 2, member))
                    s02, s12 = _plus(s02, x0 * y), _plus(s12, x1 * y)
                at = (i - top) * PANEL + j - left
                for power in range(2):
                    store(products, (at, group, power), s00[power])
                    store(products, (at + 1, group, power), s01[power])
                    store(products, (at + 2, group, power), s02[power])
                    store(products, (at + PANEL, group, power), s10[power])
                    store(products, (at + PANEL + 1, group, power), s11[power])
                    store(products, (at + PANEL + 2, group, power), s12[power])


@inlined
def _plus(sums: tuple[Vector, Vector], product: Vector) -> tuple[Vector, Vector]:
    return sums[0] + product, multiply_add(product, product, sums[1])


@inlined
def _add_moments(
    products: Floats,
    at: int,
    pooling: Floats,
    i: int,
    j: int,
    size: int,
    subsamples: int,
    scale: Vector,
    terms: Floats,
) -> Vector:
    """The M15 moments, first as shares of the two points' scatter, which float32 can hold.

    Returns the subsamples' part of the full reference, which takes the same factors.
    """
    pooled = filled(_ZERO)
    for first in range(0, subsamples, _GROUPS_PER_SUBTOTAL):
        cov2 = var_var = fourth = filled(_ZERO)
        for group in range(first, min(first + _GROUPS_PER_SUBTOTAL, subsamples)):
            spreads = load(pooling, (i, 0, group, 0)) * load(pooling, (j, 0, group, 0))
            covariance, variances = load(products, (at, group, 0)) * spreads, spreads * spreads
            cov2 = multiply_add(covariance, covariance, cov2)
            var_var += variances
            pooled += multiply_add(
                load(pooling, (i, 0, group, 1)), load(pooling, (j, 0, group, 1)), covariance
            )
            fourth = multiply_add(load(products, (at, group, 1)), variances, fourth)
        _add(terms, COV2, double(cov2) * scale * (1 / (size - 1) ** 2))
        _add(terms, VAR_VAR, double(var_var) * scale * (1 / (size - 1) ** 2))
        _add(terms, FOURTH, double(fourth) * scale * (1 / size))
    return pooled


@inlined
def _pool(
    products: Floats, at: int, pooling: Floats, i: int, j: int, row: int, first: int, pooled: Vector
) -> Vector:
    """A reference correlation: that within the groups, plus that between their means."""
    for group in range(first, products.shape[1]):
        within = load(pooling, (i, row, group, 0)) * load(pooling, (j, row, group, 0))
        between = load(pooling, (i, row, group, 1)) * load(pooling, (j, row, group, 1))
        pooled += multiply_add(within, load(products, (at, group, 0)), between)
    return with_sign(at_most(abs(pooled), 1), pooled)


@inlined
def _add_correlations(
    products: Floats,
    at: int,
    references: Floats,
    subsamples: int,
    sec: Floats,
    terms: Floats,
) -> None:
    """Every sum of r, corrected r and R, for a run of subsamples with one reference at a time."""
    steps, is_held_out = np.float32(len(sec) - 1), len(references) > 1
    run = 1 if is_held_out else _GROUPS_PER_SUBTOTAL
    for first in range(0, subsamples, run):
        last = min(first + run, subsamples)
        sum_r = r2 = abs_r = sum_sec = sec2 = abs_sec = filled(_ZERO)
        for group in range(first, last):
            r = load(products, (at, group, 0))
            length = at_most(abs(r), 1)
            intercept, slope = look_up(sec, length * steps)
            corrected = multiply_add(slope, length, intercept)
            sum_r += r
            r2 = multiply_add(length, length, r2)
            abs_r += length
            sum_sec += with_sign(corrected, r)
            sec2 = multiply_add(corrected, corrected, sec2)
            abs_sec += corrected
        ref = double(load(references, (last * is_held_out,)))
        _add(terms, R2, double(r2))
        _add(terms, R_REF, double(sum_r) * ref)
        _add(terms, REF2, ref * ref * (last - first))
        _add(terms, ABS_R, double(abs_r))
        _add(terms, ABS_REF, abs(ref) * (last - first))
        _add(terms, SEC2, double(sec2))
        _add(terms, SEC_REF, double(sum_sec) * ref)
        _add(terms, ABS_SEC, double(abs_sec))
