"""The second and fourth moments of pairs of columns, for every pair of their levels."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.core.column_pairs import ColumnPairs

# Sums over the pairs of points that both have spread: of 1, distance, Bij, Bij², Bii Bjj and Ξ.
MOMENTS = ("count", "distance", "cov", "cov2", "var_var", "fourth")

# Each level's largest spread is scaled to this. Fourth powers then fit in single precision, for
# points with anything down to 1e-13 of that spread.
_SCALED_SPREAD = 2.0**16


@compiled
def mean_and_spread(slab: Floats) -> tuple[Floats, Floats]:
    """Over the members of ``slab[member, level, column]``, in double precision."""
    members, levels, columns = slab.shape
    mean = np.zeros((levels, columns))
    squares = np.zeros((levels, columns))
    for level in range(levels):
        # About the first member, so that equal members have a spread of exactly 0.
        origin = slab[0, level].astype(np.float64)
        total = mean[level]
        total_squares = squares[level]
        for member in range(members):
            values = slab[member, level]
            for column in range(columns):
                offset = values[column] - origin[column]
                total[column] += offset
                total_squares[column] += offset * offset
        total_squares -= total * total / members
        mean[level] = origin + total / members
    return mean, np.sqrt(np.abs(squares) / (members - 1))


@dataclass(frozen=True)
class ScaledAnomalies:
    """Some columns' departures from the ensemble mean. They are 0 at points that are out."""

    values: Floats  # [column, level, member] in single precision, times `scale`
    variance: Floats  # [column, level], not scaled
    scale: Floats  # [level]

    @classmethod
    def empty(cls, columns: int, members: int, largest_spread: Floats) -> Self:
        shape = (columns, len(largest_spread))
        values = np.zeros((*shape, members), np.float32)
        return cls(values, np.zeros(shape), _SCALED_SPREAD / largest_spread)

    def fill(
        self, rows: slice, slab: Floats, levels: Integers, columns: Integers, threshold: float
    ) -> None:
        """Fill ``rows`` with these levels and columns of ``slab[member, level, column]``."""
        mean, spread = mean_and_spread(slab)
        spread = spread[np.ix_(levels, columns)]
        is_in = spread > threshold
        self.variance[rows] = np.where(is_in, spread**2, 0).T
        scale = np.where(is_in, self.scale[:, np.newaxis], 0)
        _centre(slab, mean, levels, columns, scale, self.values[rows])

    def moments(self, pairs: ColumnPairs, first_levels: slice, second_levels: slice) -> Floats:
        """The ``MOMENTS``, as ``[moment, level of the first column, level of the second]``."""
        members = self.values.shape[2]
        first_variance = self.variance[pairs.first, first_levels]
        second_variance = self.variance[pairs.second, second_levels]
        first_is_in = np.sign(first_variance)
        second_is_in = np.sign(second_variance)

        by_first = pairs.take(np.argsort(pairs.first, kind="stable"))
        products, squares, fourth = _sum_products(
            self.values,
            by_first.first,
            by_first.second,
            (first_levels.start, first_levels.stop),
            (second_levels.start, second_levels.stop),
        )
        scale = np.outer(self.scale[first_levels], self.scale[second_levels])
        sums = {
            "count": first_is_in.T @ second_is_in,
            "distance": first_is_in.T * pairs.distance @ second_is_in,
            "cov": products / scale / (members - 1),
            "cov2": squares / scale**2 / (members - 1) ** 2,
            "var_var": first_variance.T @ second_variance,
            "fourth": fourth / scale**2 / members,
        }
        return np.array([sums[moment] for moment in MOMENTS])


@compiled
def _centre(
    slab: Floats, mean: Floats, levels: Integers, columns: Integers, scale: Floats, out: Floats
) -> None:
    """Write the scaled anomalies into ``out[column, level, member]``, where the scale is not 0."""
    for level_index in range(len(levels)):
        level = levels[level_index]
        for column_index in range(len(columns)):
            column = columns[column_index]
            factor = scale[level_index, column_index]
            if factor > 0:
                centre = mean[level, column]
                for member in range(len(slab)):
                    anomaly = slab[member, level, column] - centre
                    out[column_index, level_index, member] = anomaly * factor


@compiled
def _sum_products(
    values: Floats,
    first: Integers,
    second: Integers,
    first_levels: tuple[int, int],
    second_levels: tuple[int, int],
) -> Floats:
    """Sum x yᵀ, its square, and x² (y²)ᵀ over the pairs, for their anomalies x and y.

    The last is linear in y², so pairs in a row with the same first column share one product.
    """
    x_start, x_stop = first_levels
    y_start, y_stop = second_levels
    members = values.shape[2]
    x_squared = np.zeros((x_stop - x_start, members), np.float32)
    y_squared = np.zeros((y_stop - y_start, members), np.float32)
    product = np.empty((len(x_squared), len(y_squared)), np.float32)
    sums = np.zeros((3, len(x_squared), len(y_squared)))
    for pair in range(len(first)):
        x = values[first[pair]][x_start:x_stop]
        y = values[second[pair]][y_start:y_stop]
        _add_squares(y.ravel(), y_squared.ravel())
        np.dot(x, y.T, product)
        _add_with_squares(product.ravel(), sums[0].ravel(), sums[1].ravel())
        if pair + 1 == len(first) or first[pair + 1] != first[pair]:
            _add_squares(x.ravel(), x_squared.ravel())
            np.dot(x_squared, y_squared.T, product)
            _add(product.ravel(), sums[2].ravel())
            x_squared.fill(0)
            y_squared.fill(0)
    return sums


# Flat loops in separate functions, which the compiler turns into vector instructions.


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
