"""The sums behind the empirical localization function of Lei and Anderson (2014).

Every point counts as a possible observation of its own true value. Let e be the error of the prior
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
    is_in: Floats
    error: Floats  # the truth less the mean

    @classmethod
    def of(cls, members: Floats, truth: Floats) -> Self:
        """From ``members[..., point, member]``."""
        with np.errstate(invalid="ignore"):
            mean = members.mean(axis=-1, dtype=np.float64)
            anomalies = (members - mean[..., np.newaxis]) / np.sqrt(members.shape[-1] - 1)
            is_in = (np.linalg.norm(anomalies, axis=-1) >= SMALLEST_SPREAD) & np.isfinite(
                truth - mean
            )
        anomalies[~is_in] = 0
        return cls(anomalies.astype(members.dtype), 1.0 * is_in, np.where(is_in, truth - mean, 0))

    @property
    def variance(self) -> Floats:
        return np.asarray(
            np.einsum("...m,...m->...", self.anomalies, self.anomalies, dtype=np.float64)
        )

    def take(self, which: Integers) -> "PriorPoints":
        return PriorPoints(*(part[which] for part in self))


class ElfSums(NamedTuple):
    horizontal: Floats  # [region, term, class, level, observed, variable]: pairs on one level
    vertical: Floats  # [region, term, observed, level, variable, level]: pairs in one column

    def plus(self, other: "ElfSums") -> "ElfSums":
        return ElfSums(self.horizontal + other.horizontal, self.vertical + other.vertical)


def elf_terms(observed: PriorPoints, state: PriorPoints, error_variance: Floats) -> Floats:
    """``[term, ..., observed point, state point]``.

    In the paper's notation, A + B yᵗ is B (yᵗ − ȳ), and b B is the covariance over p + o.
    """
    covariance = (observed.anomalies @ state.anomalies.mT).astype(np.float64)
    total = np.where(observed.is_in > 0, observed.variance + error_variance, 1)
    gain = covariance / total[..., np.newaxis]
    a = gain * observed.error[..., np.newaxis] * state.error[..., np.newaxis, :]
    b = gain**2 * (observed.error**2 + error_variance)[..., np.newaxis]
    return np.array([a, b, a * a, a * b, b * b])


def draw_elf_pairs(
    sphere: Sphere, classes: Classes, most: int, most_columns: int, random: np.random.Generator
) -> tuple[Integers, list[ColumnPairs]]:
    """The columns needed, and each class's pairs among them: fewer if the columns are many."""
    while True:
        drawn = dict(draw_pairs(sphere, sphere.order, sphere.order, classes, most, random))
        columns = np.unique(np.concatenate([end for pairs in drawn.values() for end in pairs[:2]]))
        if len(columns) <= most_columns or most == 1:
            break
        most //= 2
    places = [np.searchsorted(columns, drawn[number][:2]) for number in range(classes.size)]
    return columns, [
        ColumnPairs(ends[0], ends[1], drawn[number].distance) for number, ends in enumerate(places)
    ]


def column_points(fields: Sequence[Floats], truth: Sequence[Floats]) -> PriorPoints:
    """``[column, level, variable]``, from each variable's ``[member, level, column]``."""
    members = np.stack([field.T for field in fields], axis=2)
    return PriorPoints.of(members, np.stack([field[0].T for field in truth], axis=2))


def mean_spread(points: PriorPoints) -> Floats:
    """``[level, variable]``."""
    return np.asarray(
        np.sqrt(points.variance).sum(axis=0) / np.maximum(points.is_in.sum(axis=0), 1)
    )


def sum_elf(
    points: PriorPoints, pairs: Sequence[ColumnPairs], errors: Floats, regions: Booleans
) -> ElfSums:
    """``errors[level, variable]`` are standard deviations. The observation sets the region."""
    _, levels, variables, members = points.anomalies.shape
    size, variance = levels * variables, errors**2
    horizontal = np.zeros((len(regions), len(TERMS), len(pairs), levels, variables, variables))
    vertical = np.zeros((len(regions), len(TERMS), size, size))
    with threadpool_limits(1, "blas"):
        for number, (first, second, _) in enumerate(pairs):
            ends = (
                np.hstack([[first, second], [second, first]])
                if number
                else np.array([first, second])
            )
            for span in spans(ends.shape[1], max(_VALUES_AT_ONCE // (size * members), 1)):
                terms = elf_terms(points.take(ends[0, span]), points.take(ends[1, span]), variance)
                horizontal[:, :, number] += np.tensordot(regions[:, ends[0, span]], terms, (1, 1))
        for span in spans(len(pairs[0].first), max(_VALUES_AT_ONCE // size**2, 1)):
            own = pairs[0].first[span]
            flat = PriorPoints(
                *(part.reshape(len(own), size, *part.shape[3:]) for part in points.take(own))
            )
            vertical += np.tensordot(
                regions[:, own], elf_terms(flat, flat, variance.ravel()), (1, 1)
            )
    by_level = vertical.reshape(len(regions), len(TERMS), levels, variables, levels, variables)
    return ElfSums(horizontal, by_level.transpose(0, 1, 3, 2, 5, 4))
