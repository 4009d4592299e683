"""The sums behind the empirical localization function of Lei and Anderson (2014).

Every point counts as a possible observation of its true value. Let e be the error of the prior
mean at another point, and δ the increment that the observation would make there. A pair adds
a = e δ and b = δ², both averaged over the observation's errors, and for the z test their products.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from threadpoolctl import threadpool_limits

from ensloc.core.arrays import Booleans, Floats, Integers, spans
from ensloc.core.column_pairs import ColumnPairs, draw_pairs
from ensloc.core.separation import Classes, Sphere
from ensloc.core.statistics.anomalies import SMALLEST_SPREAD

TERMS = ("a", "b", "aa", "ab", "bb")

_VALUES_AT_ONCE = 2**21


class PriorPoints(NamedTuple):
    """What a prior ensemble and the truth say of each ``[..., point]``; 0 where a point is out."""

    anomalies: Floats  # [..., point, member], so scaled that their products are covariances
    is_in: Floats  # 1 or 0
    error: Floats  # the truth less the mean

    @classmethod
    def of(cls, members: Floats, truth: Floats) -> Self:
        """From ``members[..., point, member]`` and ``truth[..., point]``."""
        with np.errstate(invalid="ignore"):
            mean = members.mean(axis=-1, dtype=np.float64)
            anomalies = (members - mean[..., np.newaxis]) / np.sqrt(members.shape[-1] - 1)
            error = truth - mean
            has_spread = np.linalg.norm(anomalies, axis=-1) >= SMALLEST_SPREAD
        is_in = has_spread & np.isfinite(error)
        anomalies[~is_in] = 0
        return cls(anomalies.astype(members.dtype), is_in.astype(float), np.where(is_in, error, 0))

    @property
    def variance(self) -> Floats:
        variance = np.einsum("...m,...m->...", self.anomalies, self.anomalies, dtype=np.float64)
        return np.asarray(variance)

    def take(self, which: Integers) -> "PriorPoints":
        return PriorPoints(self.anomalies[which], self.is_in[which], self.error[which])


class ElfSums(NamedTuple):
    horizontal: Floats  # [region, term, class, level, observed, variable]: pairs on one level
    vertical: Floats  # [region, term, observed, level, variable, level]: pairs in one column

    def plus(self, other: "ElfSums") -> "ElfSums":
        return ElfSums(self.horizontal + other.horizontal, self.vertical + other.vertical)


def elf_terms(observed: PriorPoints, state: PriorPoints, error_variance: Floats) -> Floats:
    """The ``TERMS`` of Eq. 3, as ``[term, ..., observed point, state point]``.

        a = e K d        b = K² (d² + o)        K = c / (p + o)

    c is the prior covariance of the two points, p the prior variance of the observed one, and o
    the ``error_variance`` of its observation. d and e are the truth less the prior mean, at the
    observed point and at the state's. K d is the paper's b̂ (A + B yᵗ).
    """
    covariance = (observed.anomalies @ state.anomalies.mT).astype(np.float64)
    innovation_variance = np.where(observed.is_in > 0, observed.variance + error_variance, 1)
    gain = covariance / innovation_variance[..., np.newaxis]
    a = gain * observed.error[..., np.newaxis] * state.error[..., np.newaxis, :]
    b = gain**2 * (observed.error**2 + error_variance)[..., np.newaxis]
    return np.array([a, b, a * a, a * b, b * b])


def draw_elf_pairs(
    sphere: Sphere, classes: Classes, most: int, most_columns: int, random: np.random.Generator
) -> tuple[Integers, list[ColumnPairs]]:
    """The columns needed, and each class's pairs as positions among them.

    A class gets ``most`` pairs, or fewer if they would touch more than ``most_columns`` columns.
    """
    while True:
        drawn = dict(draw_pairs(sphere, sphere.order, sphere.order, classes, most, random))
        by_class = [drawn[number] for number in range(classes.size)]
        ends = [end for pairs in by_class for end in (pairs.first, pairs.second)]
        columns = np.unique(np.concatenate(ends))
        if len(columns) <= most_columns or most == 1:
            break
        most //= 2

    def among_columns(pairs: ColumnPairs) -> ColumnPairs:
        first = np.searchsorted(columns, pairs.first)
        second = np.searchsorted(columns, pairs.second)
        return ColumnPairs(first, second, pairs.distance)

    return columns, [among_columns(pairs) for pairs in by_class]


def column_points(fields: Sequence[Floats], truth: Sequence[Floats]) -> PriorPoints:
    """``[column, level, variable]``, from each variable's ``[member, level, column]``."""
    members = np.stack([field.T for field in fields], axis=2)
    true_values = np.stack([field[0].T for field in truth], axis=2)
    return PriorPoints.of(members, true_values)


def mean_spread(points: PriorPoints) -> Floats:
    """Over the columns where a point is in, as ``[level, variable]``."""
    total = np.sqrt(points.variance).sum(axis=0)
    count = points.is_in.sum(axis=0)
    return np.asarray(total / np.maximum(count, 1))


def sum_elf(
    points: PriorPoints, pairs: Sequence[ColumnPairs], errors: Floats, regions: Booleans
) -> ElfSums:
    """Sum ``elf_terms`` over each class's pairs of columns, and within the columns of class 0.

    ``errors[level, variable]`` are the observations' standard deviations, in the variables' units.
    A pair belongs to those ``regions[region, column]`` in which its observation lies.
    """
    with threadpool_limits(1, "blas"):
        horizontal = _horizontal_sums(points, pairs, errors**2, regions)
        vertical = _vertical_sums(points, pairs[0].first, errors**2, regions)
    return ElfSums(horizontal, vertical)


def _horizontal_sums(
    points: PriorPoints, by_class: Sequence[ColumnPairs], error_variance: Floats, regions: Booleans
) -> Floats:
    _, levels, variables, members = points.anomalies.shape
    pairs_at_once = max(_VALUES_AT_ONCE // (levels * variables * members), 1)
    sums = np.zeros((len(regions), len(TERMS), len(by_class), levels, variables, variables))
    for number, pairs in enumerate(by_class):
        observed = pairs.first
        updated = pairs.second
        if number > 0:  # two different columns serve both ways round
            observed = np.concatenate([pairs.first, pairs.second])
            updated = np.concatenate([pairs.second, pairs.first])
        for span in spans(len(observed), pairs_at_once):
            observed_points = points.take(observed[span])
            terms = elf_terms(observed_points, points.take(updated[span]), error_variance)
            sums[:, :, number] += np.tensordot(regions[:, observed[span]], terms, (1, 1))
    return sums


def _vertical_sums(
    points: PriorPoints, columns: Integers, error_variance: Floats, regions: Booleans
) -> Floats:
    _, levels, variables, members = points.anomalies.shape
    size = levels * variables
    sums = np.zeros((len(regions), len(TERMS), size, size))
    for span in spans(len(columns), max(_VALUES_AT_ONCE // size**2, 1)):
        by_level = points.take(columns[span])
        flat = PriorPoints(
            by_level.anomalies.reshape(-1, size, members),
            by_level.is_in.reshape(-1, size),
            by_level.error.reshape(-1, size),
        )
        terms = elf_terms(flat, flat, error_variance.ravel())
        sums += np.tensordot(regions[:, columns[span]], terms, (1, 1))
    sums = sums.reshape(len(regions), len(TERMS), levels, variables, levels, variables)
    return sums.transpose(0, 1, 3, 2, 5, 4)
