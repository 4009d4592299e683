"""The compiled pass over columns that makes all the sums.

A column is ``[member, point]``, with the members in the order drawn, so each run of ``size``
rows is a subsample. Those runs and the members left over are called groups.

Means and variances are taken in float64 from differences between members. Only the centred and
scaled values go to float32 for BLAS, so 280 K ± 0.001 loses nothing. The reference correlation
is pooled from the groups' own and costs no further product. Sums are float64, and hold the lower
triangle of the symmetric matrix of pairs, row after row.
"""

import numpy as np

from ensloc.arrays import Floats, Integers, compiled
from ensloc.statistics.blas import lower_gram

SMALLEST_SPREAD = 1e-12

# Rows of the sums, in the order of the fields of `Sums`.
COUNT, R2, R_REF, REF2, ABS_R, ABS_REF, SEC2, SEC_REF, ABS_SEC, COV2, VAR_VAR, FOURTH = range(12)

_PAIRS_IN_CACHE = 256
_SUBSAMPLES_PER_SUBTOTAL = 32
_ONE = np.float32(1)


@compiled
def gather(field: Floats, slots: Integers, first_point: int, columns: Floats) -> None:
    """Copy one variable's ``[member, level, column]`` into ``columns[column, slot, point]``."""
    # Unsigned indices, here and below, spare the compiler a test for negative ones.
    for member in range(len(slots)):
        slot = np.uintp(slots[member])
        for column in range(field.shape[2]):
            for level in range(field.shape[1]):
                columns[column, slot, np.uintp(first_point + level)] = field[member, level, column]


@compiled
def add_columns(
    columns: Floats, size: int, held_out: bool, sec: Floats, sums: Floats, points_in: Integers
) -> None:
    """Add each of ``columns`` to ``sums``, and note how many of its points are in.

    ``sec`` holds the intercepts and slopes of the corrected |r|, on an even grid from 0 to 1.
    """
    _, members, points = columns.shape
    subsamples, groups, pairs = members // size, -(-members // size), sums.shape[1]
    counts = np.minimum(size, members - size * np.arange(groups))
    means, scatter = np.empty((groups, points)), np.empty((groups, points))
    unit = np.empty((size, points), dtype=np.float32)
    squares = np.empty((members, points), dtype=np.float32)
    product = np.empty((points, points), dtype=np.float32)
    sample = np.empty((groups, pairs), dtype=np.float32)
    reference = np.empty((subsamples if held_out else 1, pairs), dtype=np.float32)

    for index in range(len(columns)):
        column = columns[index]  # iterating would hide that it is contiguous, and stop SIMD
        for group in range(groups):
            rows = column[group * size : (group + 1) * size]
            _group_moments(rows, column[0], means[group], scatter[group])
        total = _pooled_scatter(means, scatter, counts)[0]
        is_in = np.isfinite(total) & (total >= (members - 1) * SMALLEST_SPREAD**2)
        points_in[index] = is_in.sum()
        _leave_out(is_in, means, scatter, total)

        for group in range(groups):
            start, stop = group * size, group * size + counts[group]
            scaled = unit[: counts[group]]
            _standardise(column[start:stop], column[0], means[group], scatter[group], scaled)
            _square(scaled, scatter[group], total, squares[start:stop])
            lower_gram(scaled, product)
            _pack(product, scatter[group], sample[group])
        lower_gram(squares[: subsamples * size], product)
        _add_moments(sample, product, scatter[:subsamples], total, size, sums)

        for row in range(len(reference)):
            used = counts.copy()
            if held_out:
                used[row] = 0
            _pool_reference(sample, means, scatter, used, reference[row])
        _zero_without_spread(scatter[:subsamples], size, sample)
        _add_correlations(sample[:subsamples], reference, sec, sums)


@compiled
def _group_moments(rows: Floats, origin: Floats, mean: Floats, scatter: Floats) -> None:
    """The group's mean, relative to ``origin``, and its sum of squared deviations."""
    mean[:] = 0.0
    scatter[:] = 0.0
    first = rows[0]
    for member in range(len(rows)):
        for point in range(len(first)):
            difference = np.float64(rows[member, point]) - np.float64(first[point])
            mean[point] += difference
            scatter[point] += difference * difference
    for point in range(len(first)):
        shift = mean[point] / len(rows)
        scatter[point] = abs(scatter[point] - shift * mean[point])
        mean[point] = shift + (np.float64(first[point]) - np.float64(origin[point]))


@compiled
def _pooled_scatter(means: Floats, scatter: Floats, counts: Integers) -> tuple[Floats, Floats]:
    """The scatter of all groups with a count, and each one's √count × (mean − grand mean)."""
    groups, points = means.shape
    origin = means[0 if counts[0] else 1]  # keeps the scatter of equal values exactly zero
    grand, total, between = np.zeros(points), np.zeros(points), np.zeros((groups, points))
    members = counts.sum()
    for group in range(groups):
        share = counts[group] / members
        for point in range(points):
            grand[point] += share * (means[group, point] - origin[point])
    for group in range(groups):
        if counts[group]:
            root = np.sqrt(counts[group])
            for point in range(points):
                between[group, point] = root * (means[group, point] - origin[point] - grand[point])
                total[point] += scatter[group, point] + between[group, point] ** 2
    return total, between


@compiled
def _leave_out(is_in: Floats, means: Floats, scatter: Floats, total: Floats) -> None:
    """Give the points that are out no spread, so that they add zero to every sum."""
    for point in range(len(is_in)):
        if not is_in[point]:
            means[:, point] = 0.0
            scatter[:, point] = 0.0
            total[point] = 0.0


@compiled
def _standardise(rows: Floats, origin: Floats, mean: Floats, scatter: Floats, unit: Floats) -> None:
    """Centre each point's values and scale them to length 1, or to 0 if they have no spread."""
    scale = _inverse_root(scatter, 0.0)
    for member in range(len(rows)):
        for point in range(len(origin)):
            anomaly = np.float64(rows[member, point]) - np.float64(origin[point]) - mean[point]
            unit[member, point] = anomaly * scale[point] if scale[point] > 0 else 0.0


@compiled
def _square(unit: Floats, scatter: Floats, total: Floats, squares: Floats) -> None:
    """Squared anomalies as a share of the column's scatter, which float32 can hold."""
    share = np.empty(len(total), dtype=np.float32)
    for point in range(len(total)):
        share[point] = scatter[point] / total[point] if total[point] > 0 else 0.0
    for member in range(len(unit)):
        for point in range(len(total)):
            squares[member, point] = unit[member, point] * unit[member, point] * share[point]


@compiled
def _inverse_root(scatter: Floats, smallest: float) -> Floats:
    result = np.empty(len(scatter))
    for point in range(len(scatter)):
        value = scatter[point]
        result[point] = 1 / np.sqrt(value) if value > 0 and value >= smallest else 0.0
    return result


@compiled
def _pack(product: Floats, scatter: Floats, packed: Floats) -> None:
    """Copy the lower triangle, undoing what rounding did to the range and the diagonal."""
    for i in range(len(scatter)):
        start = _row_start(i)
        for j in range(i + 1):
            packed[start + np.uintp(j)] = product[i, j]
        packed[start + np.uintp(i)] = scatter[i] > 0
    for pair in range(len(packed)):
        packed[pair] = (
            packed[pair] if abs(packed[pair]) <= _ONE else np.copysign(_ONE, packed[pair])
        )


@compiled
def _row_start(i: int) -> np.uintp:
    return np.uintp(i * (i + 1) // 2)


@compiled
def _add_moments(
    sample: Floats, fourth: Floats, scatter: Floats, total: Floats, size: int, sums: Floats
) -> None:
    """Add the count and the M15 moments. Two of them are one product over all subsamples."""
    variance = scatter / (size - 1)
    variances = np.dot(variance.T, variance)
    sum_cov2 = sums[COV2]
    for i in range(len(total)):
        if not total[i] > 0:
            continue
        start = _row_start(i)
        for group in range(len(variance)):
            variance_i = variance[group, i]
            for j in range(i + 1):
                r = sample[group, start + np.uintp(j)]
                sum_cov2[start + np.uintp(j)] += np.float64(r * r) * variance_i * variance[group, j]
        per_member = total[i] / size
        for j in range(i + 1):
            pair = start + np.uintp(j)
            sums[COUNT, pair] += len(variance) * (total[j] > 0)
            sums[VAR_VAR, pair] += variances[i, j]
            sums[FOURTH, pair] += fourth[i, j] * per_member * total[j]


@compiled
def _pool_reference(
    sample: Floats, means: Floats, scatter: Floats, counts: Integers, reference: Floats
) -> None:
    """The correlations of all groups with a count: within the groups plus between their means."""
    total, between = _pooled_scatter(means, scatter, counts)
    scale = _inverse_root(total, (counts.sum() - 1) * SMALLEST_SPREAD**2)
    groups, points = means.shape
    within = np.zeros((groups, points), dtype=np.float32)
    for group in range(groups):
        if counts[group]:
            for point in range(points):
                within[group, point] = np.sqrt(scatter[group, point]) * scale[point]
                between[group, point] *= scale[point]
    pooled = np.dot(between.T, between)
    for i in range(points):
        start = _row_start(i)
        for group in range(groups):
            within_i = within[group, i]
            for j in range(i + 1):
                pooled[i, j] += within_i * within[group, j] * sample[group, start + np.uintp(j)]
    _pack(pooled, scale, reference)


@compiled
def _zero_without_spread(scatter: Floats, size: int, sample: Floats) -> None:
    """Where a subsample's spread is below the limit, it counts towards R but has no r itself."""
    subsamples, points = scatter.shape
    for group in range(subsamples):
        for i in range(points):
            if 0 < scatter[group, i] < (size - 1) * SMALLEST_SPREAD**2:
                for j in range(points):
                    sample[group, _row_start(max(i, j)) + np.uintp(min(i, j))] = 0


@compiled
def _add_correlations(sample: Floats, reference: Floats, sec: Floats, sums: Floats) -> None:
    """Add every sum of r, corrected r and R.

    A few terms at a time are subtotalled in float32, which rounds no more than r itself does.
    """
    steps = np.float32(sec.shape[1] - 1)
    corrected = np.empty(_PAIRS_IN_CACHE, dtype=np.float32)
    subtotal = np.zeros((ABS_SEC + 1, _PAIRS_IN_CACHE), dtype=np.float32)
    for start in range(0, sample.shape[1], _PAIRS_IN_CACHE):
        pairs = slice(start, start + _PAIRS_IN_CACHE)
        for group in range(len(sample)):
            rs, refs = sample[group, pairs], reference[group % len(reference), pairs]
            for pair in range(len(rs)):
                knot = np.uint32(np.int32(abs(rs[pair]) * steps))
                corrected[pair] = sec[0, knot] + sec[1, knot] * abs(rs[pair])
            for pair in range(len(rs)):
                r, ref, size = rs[pair], refs[pair], corrected[pair]
                subtotal[R2, pair] += r * r
                subtotal[R_REF, pair] += r * ref
                subtotal[REF2, pair] += ref * ref
                subtotal[ABS_R, pair] += abs(r)
                subtotal[ABS_REF, pair] += abs(ref)
                subtotal[SEC2, pair] += size * size
                subtotal[SEC_REF, pair] += np.copysign(size, r) * ref
                subtotal[ABS_SEC, pair] += size
            if group + 1 == len(sample) or (group + 1) % _SUBSAMPLES_PER_SUBTOTAL == 0:
                for row in range(R2, ABS_SEC + 1):
                    total = sums[row, pairs]
                    for pair in range(len(total)):
                        total[pair] += subtotal[row, pair]
                        subtotal[row, pair] = 0
