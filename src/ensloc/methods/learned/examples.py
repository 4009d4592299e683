"""What a small ensemble shows of itself, and the examples that LEARNED trains on.

Pairs are those below the diagonal, flattened. Everything is float32.
"""

from functools import cache
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.methods.column_samples import Subsamples, Training, batches_of

_MOST_VALUES = 3 * 10**7  # examples × pairs
_MOST_EXAMPLES = 30_000
_MOST_DRAWS = 8  # per column: more subsamples do not make more references


@cache
def pairs_of(points: int) -> tuple[Integers, Integers]:
    rows, columns = np.tril_indices(points, -1)
    return rows, columns


def lower(matrices: Any) -> Any:
    points = matrices.shape[-1]
    rows, columns = pairs_of(points)
    return matrices.reshape(*matrices.shape[:-2], points**2).take(rows * points + columns, axis=-1)


def square(pairs: Floats, diagonal: float) -> Floats:
    """The symmetric matrices that ``lower`` was taken from."""
    points = isqrt(2 * pairs.shape[-1]) + 1
    places, (rows, columns) = np.full((points, points), pairs.shape[-1]), pairs_of(points)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return np.pad(pairs, [(0, 0), (0, 1)], constant_values=diagonal).take(places, axis=-1)


class Evidence(NamedTuple):
    """Of some small ensembles, from their own members alone."""

    r: Floats  # [ensemble, pair]
    fourth: Floats  # the mean of (xy)² for standardised x and y, which sets the noise of r
    counts: Booleans
    profiles: Floats  # [ensemble, 4, point]: mean, and the logarithm of spread, skewness, kurtosis
    is_in: Booleans  # [ensemble, point]

    @classmethod
    def of(cls, subsamples: Subsamples) -> "Evidence":
        mean, spread, _ = own = subsamples.own
        scores = own.unit.astype(np.float32) * np.float32(np.sqrt(subsamples.size))
        squares, is_in = scores * scores, spread > 0
        fourth = squares.mT @ squares / subsamples.size
        skewness = np.einsum("nmp,nmp->np", squares, scores) / subsamples.size
        kurtosis = np.maximum(np.einsum("nii->ni", fourth), 1)
        profiles = np.stack(
            [mean, np.log(np.where(is_in, spread, 1)), skewness, np.log(kurtosis)], 1
        )
        rows, columns = pairs_of(is_in.shape[1])
        counts = is_in[:, rows] & is_in[:, columns]
        return cls(lower(own.correlations()), lower(fourth), counts, profiles, is_in)

    def take(self, which: slice | Integers) -> "Evidence":
        return Evidence(*(part[which] for part in self))  # type: ignore[arg-type]


class Examples(NamedTuple):
    evidence: Evidence
    reference: Floats  # [ensemble, pair]
    weight: Floats  # [ensemble, pair]: the column's, or 0 where the pair does not count


def gather_examples(training: Training, random: np.random.Generator) -> list[Examples]:
    """New subsamples for each fold, of as many different columns as the bounds allow."""
    pairs = len(pairs_of(training.points)[0])
    if not pairs:
        return []
    wanted = min(_MOST_VALUES // pairs, _MOST_EXAMPLES)
    each = wanted / sum(len(sample.values) for sample in training.samples)
    draws, folds = int(np.clip(each, 1, _MOST_DRAWS)), []
    for fold in training.folds():
        parts = []
        for sample in fold:
            sample = sample.take(slice(max(int(each * len(sample.values)), 1)))
            for batch in batches_of(
                sample, training.sums.size, training.reference, (random, draws)
            ):
                evidence = Evidence.of(
                    Subsamples(batch.members.reshape(-1, *batch.members.shape[2:]))
                )
                reference = np.broadcast_to(
                    lower(batch.reference), (len(batch.members), draws, pairs)
                )
                weight = (lower(batch.counts) * batch.weights[..., 0]).reshape(-1, pairs)
                parts.append((*evidence, reference.reshape(-1, pairs), weight * evidence.counts))
        *evidences, reference, weight = (np.concatenate(own) for own in zip(*parts, strict=True))
        if weight.any():
            folds.append(Examples(Evidence(*evidences), reference, weight))
    return folds
