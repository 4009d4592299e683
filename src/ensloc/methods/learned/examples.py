"""What a small ensemble shows of itself, and the examples that LEARNED trains on.

Pairs are those below the diagonal, flattened. Everything over pairs is float32.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ensloc.core.arrays import Booleans, Floats, ratio
from ensloc.methods.column_samples import (
    ColumnSubsamples,
    Subsamples,
    Training,
    redrawn_batches_of,
)
from ensloc.methods.triangle import lower, pairs_of

_MOST_VALUES = 3 * 10**7  # examples × pairs
_MOST_EXAMPLES = 30_000
_MOST_DRAWS = 8  # per column: more subsamples do not make more references


def joined(batches: Sequence[Sequence[Any]]) -> list[Any]:
    """Concatenate the first arrays of all batches, the second ones, and so on."""
    return [np.concatenate(arrays) for arrays in zip(*batches, strict=True)]


class Evidence(NamedTuple):
    """What some small ensembles show, from nothing but their members."""

    r: Floats  # [ensemble, pair]
    fourth: Floats  # the mean of (xy)² for standardised x and y, which sets the noise of r
    counts: Booleans  # [ensemble, pair]: whether both points are in
    profiles: Floats  # [ensemble, 4, point]: mean, log spread, skewness and log kurtosis
    is_in: Booleans  # [ensemble, point]

    @classmethod
    def of(cls, members: Floats) -> "Evidence":
        """From ``members[..., member, point]``, whose leading axes become one."""
        size, points = members.shape[-2:]
        moments = Subsamples(members.reshape(-1, size, points)).moments
        is_in = moments.spread > 0
        standardised = moments.unit.astype(np.float32) * np.float32(np.sqrt(size))
        squares = standardised * standardised
        fourth = squares.mT @ squares / size

        log_spread = np.log(np.where(is_in, moments.spread, 1))
        skewness = np.einsum("nmp,nmp->np", squares, standardised) / size
        kurtosis = np.maximum(np.einsum("nii->ni", fourth), 1)
        profiles = np.stack([moments.mean, log_spread, skewness, np.log(kurtosis)], axis=1)

        rows, columns = pairs_of(points)
        counts = is_in[:, rows] & is_in[:, columns]
        return cls(lower(moments.correlations()), lower(fourth), counts, profiles, is_in)

    def take(self, ensembles: slice) -> "Evidence":
        return Evidence._make(array[ensembles] for array in self)


class Examples(NamedTuple):
    """Small ensembles with the reference correlations that they should give."""

    evidence: Evidence
    reference: Floats  # [ensemble, pair]
    weight: Floats  # [ensemble, pair]: the column's, or 0 where the pair does not count
    places: Floats  # [ensemble, 2]: the column's latitude and longitude, or NaN


class Guesses(NamedTuple):
    """Two guesses of R, each ``[ensemble, pair]``."""

    independent: Floats  # of r and its errors, or nearly: by the profiles, or by the place
    by_column: Floats

    def take(self, ensembles: slice) -> "Guesses":
        return Guesses(self.independent[ensembles], self.by_column[ensembles])


def guess_error(folds: Sequence[Examples], guesses: Sequence[Floats]) -> Floats:
    """The RMS error of each pair, given a guess for each fold."""
    squares = sum(
        np.sum(fold.weight * (guess - fold.reference) ** 2, axis=0)
        for fold, guess in zip(folds, guesses, strict=True)
    )
    return np.asarray(np.sqrt(np.nan_to_num(ratio(squares, total_weight(folds)))))


def total_weight(folds: Sequence[Examples]) -> Floats:
    """Of each pair."""
    return np.asarray(np.sum([fold.weight.sum(axis=0) for fold in folds], axis=0))


def gather_examples(training: Training, random: np.random.Generator) -> list[Examples]:
    """New subsamples for each fold, of as many different columns as the bounds allow."""
    pairs = training.points * (training.points - 1) // 2
    if not pairs:
        return []
    all_columns = sum(len(sample.values) for sample in training.samples)
    examples_per_column = min(_MOST_VALUES // pairs, _MOST_EXAMPLES) / all_columns
    draws = int(np.clip(examples_per_column, 1, _MOST_DRAWS))

    folds = []
    for samples in training.folds():
        batches = []
        for sample in samples:
            most_columns = max(int(examples_per_column * len(sample.values)), 1)
            kept = sample.take(slice(most_columns))
            drawn = redrawn_batches_of(kept, training.sums.size, training.reference, draws, random)
            batches += [_examples_of(subsamples) for subsamples in drawn]
        evidence = Evidence(*joined([batch.evidence for batch in batches]))
        reference, weight, places = joined([batch[1:] for batch in batches])
        if weight.any():
            folds.append(Examples(evidence, reference, weight, places))
    return folds


def _examples_of(subsamples: ColumnSubsamples) -> Examples:
    evidence = Evidence.of(subsamples.members)
    weight = lower(subsamples.counts) * subsamples.weights[..., 0]  # [column, subsample, pair]
    reference = np.broadcast_to(lower(subsamples.reference), weight.shape)
    shape = evidence.r.shape
    weight = weight.reshape(shape) * evidence.counts
    return Examples(evidence, reference.reshape(shape), weight, subsamples.places.reshape(-1, 2))
