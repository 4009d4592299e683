"""The second and fourth moments of pairs of columns, for every pair of their levels."""

from dataclasses import dataclass

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.core.column_pairs import ColumnPairs

# Sums over the pairs of points that both have spread: of 1, distance, Bij, Bij², Bii Bjj and Ξ.
MOMENTS = ("count", "distance", "cov", "cov2", "var_var", "fourth")

# Each level's largest spread is scaled to this. Fourth powers then fit in single precision, for
# points with anything down to 1e-13 of that spread.
_SCALED_SPREAD = 2.0**16


@compiled
def mean_and_spread(block: Floats) -> tuple[Floats, Floats]:
    """Over the members of ``[member, level, column]``, in double precision."""
    members, levels, columns = block.shape
    mean, squares = np.zeros((levels, columns)), np.zeros((levels, columns))
    for level in range(levels):
        # About the first member, so that equal members have a spread of exactly 0.
        origin = block[0, level].astype(np.float64)
        total, total_squares = mean[level], squares[level]
        for member in range(members):
            values = block[member, level]
            for column in range(columns):
                offset = values[column] - origin[column]
                total[column] += offset
                total_squares[column] += offset * offset
        total_squares -= total * total / members
        total[:] = origin + total / members
    return mean, np.sqrt(np.abs(squares) / (members - 1))


@dataclass(frozen=True)
class ScaledAnomalies:
    """Some columns' departures from the ensemble mean. They are 0 at points that are out."""

    values: Floats  # [column, level, member] in single precision, times `scale`
    variance: Floats  # [column, level], not scaled
    scale: Floats  # [level]

    @classmethod
    def empty(cls, columns: int, members: int, largest_spread: Floats) -> "ScaledAnomalies":
        shape = (columns, len(largest_spread))
        values = np.zeros((*shape, members), np.float32)
        return cls(values, np.zeros(shape), _SCALED_SPREAD / largest_spread)

    def fill(
        self, rows: slice, block: Floats, levels: Integers, columns: Integers, threshold: float
    ) -> None:
        """Take these levels and columns of ``block[member, level, column]``."""
        mean, spread = mean_and_spread(block)
        spread = spread[np.ix_(levels, columns)]
        is_in = spread > threshold
        self.variance[rows] = np.where(is_in, spread**2, 0).T
        _centre(block, mean, levels, columns, is_in * self.scale[:, np.newaxis], self.values[rows])

    def moments(self, pairs: ColumnPairs, upper: slice, lower: slice) -> Floats:
        """``[moment, level, level]``, for ``upper`` in first columns and ``lower`` in second."""
        members = self.values.shape[2]
        one, other = self.variance[pairs.first, upper], self.variance[pairs.second, lower]
        one_in, other_in = np.sign(one), np.sign(other)
        first, second, _ = pairs.take(np.argsort(pairs.first, kind="stable"))
        products, squares, fourth = _sum_products(
            self.values, first, second, upper.start, upper.stop, lower.start, lower.stop
        )
        scale = np.outer(self.scale[upper], self.scale[lower])
        return np.array(
            [
                one_in.T @ other_in,
                one_in.T * pairs.distance @ other_in,
                products / scale / (members - 1),
                squares / scale**2 / (members - 1) ** 2,
                one.T @ other,
                fourth / scale**2 / members,
            ]
        )


@compiled
def _centre(
    block: Floats, mean: Floats, levels: Integers, columns: Integers, scale: Floats, out: Floats
) -> None:
    for row in range(len(levels)):
        for index in range(len(columns)):
            level, column, factor = levels[row], columns[index], scale[row, index]
            if factor > 0:
                centre = mean[level, column]
                for member in range(len(block)):
                    out[index, row, member] = (block[member, level, column] - centre) * factor


@compiled
def _sum_products(
    values: Floats, first: Integers, second: Integers, top: int, bottom: int, left: int, right: int
) -> Floats:
    """Sum x yᵀ, its square, and x² (y²)ᵀ over the pairs, for their anomalies x and y.

    The last is linear in y², so pairs in a row with the same first column share one product.
    """
    rows, columns, members = bottom - top, right - left, values.shape[2]
    x2, y2 = np.zeros((rows, members), np.float32), np.zeros((columns, members), np.float32)
    product, sums = np.empty((rows, columns), np.float32), np.zeros((3, rows, columns))
    for pair in range(len(first)):
        x, y = values[first[pair]][top:bottom], values[second[pair]][left:right]
        _add_squares(y.ravel(), y2.ravel())
        np.dot(x, y.T, product)
        _add_with_squares(product.ravel(), sums[0].ravel(), sums[1].ravel())
        if pair + 1 == len(first) or first[pair + 1] != first[pair]:
            _add_squares(x.ravel(), x2.ravel())
            np.dot(x2, y2.T, product)
            _add(product.ravel(), sums[2].ravel())
            x2.fill(0)
            y2.fill(0)
    return sums


# Flat loops of their own, which the compiler turns into vector instructions.


@compiled
def _add(values: Floats, total: Floats) -> None:
    for index in range(len(values)):
        total[index] += values[index]


@compiled
def _add_squares(values: Floats, squares: Floats) -> None:
    for index in range(len(values)):
        squares[index] += values[index] * values[index]


@compiled
def _add_with_squares(values: Floats, total: Floats, squares: Floats) -> None:
    for index in range(len(values)):
        value = np.float64(values[index])
        total[index] += value
        squares[index] += value * value
