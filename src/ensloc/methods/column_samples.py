"""Subsamples of whole columns, a batch at a time, with their correlations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensloc.core.arrays import Booleans, Floats, Integers, spans
from ensloc.core.statistics.anomalies import SMALLEST_SPREAD
from ensloc.core.statistics.slabs import Reference
from ensloc.core.statistics.sums import Sums

Parameters = dict[str, NDArray[Any]]

_VALUES_PER_BATCH = 2**19
_MOST_FOLDS = 4
_RESOLVED = 1e-10  # of a scatter: what is left of it below this, after a subtraction, is rounding


class ColumnSample(NamedTuple):
    """Some of one cycle's columns, in random order."""

    values: Floats  # [column, member, point], with the members in the order drawn
    blocks: Integers  # each column's spatial block
    weights: Floats

    def take(self, columns: slice | Booleans) -> "ColumnSample":
        return ColumnSample(*(part[columns] for part in self))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Training:
    """All that a method may learn from."""

    sums: Sums  # of all columns of the training cycles
    samples: Sequence[ColumnSample]  # one per cycle, in order of time
    reference: Reference
    seed: int = 0
    map_radius: int | None = None

    @property
    def points(self) -> int:
        return len(self.sums.count) * len(self.sums.levels)

    def folds(self) -> list[list[ColumnSample]]:
        """For cross-validation: runs of cycles, or of spatial blocks if there is only one cycle."""
        parts = list(self.samples)
        if len(parts) == 1:
            parts = [parts[0].take(parts[0].blocks == each) for each in np.unique(parts[0].blocks)]
        runs = np.array_split(np.arange(len(parts)), min(len(parts), _MOST_FOLDS))
        return [[parts[index] for index in run] for run in runs]

    def batches(
        self, samples: Sequence[ColumnSample] | None = None
    ) -> Iterator["ColumnSubsamples"]:
        for sample in self.samples if samples is None else samples:
            yield from batches_of(sample, self.sums.size, self.reference)


class Subsamples:
    """Small ensembles, as ``members[..., member, point]``."""

    def __init__(self, members: Floats, is_in: Booleans | None = None) -> None:
        """Without ``is_in[..., point]``, the members themselves decide which points are in."""
        self.members, self._is_in = members, is_in

    @property
    def size(self) -> int:
        return int(self.members.shape[-2])

    @cached_property
    def own(self) -> "MemberMoments":
        """From nothing but the members."""
        return moments_of(self.members)

    @cached_property
    def is_in(self) -> Booleans:
        has_spread = self.own.spread > 0
        return has_spread if self._is_in is None else np.broadcast_to(self._is_in, has_spread.shape)

    @cached_property
    def counts(self) -> Booleans:
        """``[..., point, point]``: the pairs of which both points are in."""
        return self.is_in[..., :, np.newaxis] & self.is_in[..., np.newaxis, :]

    @cached_property
    def r(self) -> Floats:
        """0 where a pair does not count."""
        return np.asarray(self.own.correlations() * self.counts)


class MemberMoments(NamedTuple):
    mean: Floats  # [..., point]
    spread: Floats  # 0 where a member is missing, or it is below the smallest
    unit: Floats  # [..., member, point]: anomalies of length 1, or 0

    def correlations(self, dtype: Any = np.float32) -> Floats:
        unit = self.unit.astype(dtype, copy=False)
        r = np.clip(unit.mT @ unit, -1, 1)
        np.einsum("...ii->...i", r)[...] = self.spread > 0
        return np.asarray(r)


def moments_of(members: Floats) -> MemberMoments:
    with np.errstate(invalid="ignore"):
        anomalies = np.subtract(members, members[..., :1, :], dtype=np.float64)
        shift = anomalies.mean(axis=-2)
        anomalies -= shift[..., np.newaxis, :]
        length = np.sqrt(np.einsum("...mp,...mp->...p", anomalies, anomalies))
        spread = length / np.sqrt(members.shape[-2] - 1)
        varies = np.isfinite(spread) & (spread >= SMALLEST_SPREAD)
        anomalies /= np.where(varies, length, 1)[..., np.newaxis, :]
    np.copyto(anomalies, 0, where=~varies[..., np.newaxis, :])
    return MemberMoments(
        np.where(varies, members[..., 0, :] + shift, 0), np.where(varies, spread, 0), anomalies
    )


class ColumnSubsamples(Subsamples):
    """Subsamples of some columns of a large ensemble, as ``[column, subsample, ...]``."""

    def __init__(self, sample: ColumnSample, drawn: Integers, reference: Reference) -> None:
        """``drawn[column, subsample, slot]`` are positions among the members."""
        self.sample, self._is_held_out = sample, reference == "held-out"
        self._whole = moments_of(sample.values)
        self._drawn = np.arange(len(sample.values))[:, np.newaxis, np.newaxis], drawn
        super().__init__(sample.values[self._drawn], self._whole.spread[:, np.newaxis] > 0)

    @cached_property
    def reference(self) -> Floats:
        """R, which broadcasts against r."""
        whole = self._whole.correlations(np.float64)[:, np.newaxis]
        if not self._is_held_out:
            return whole.astype(np.float32)
        inside, others = self._whole.unit[self._drawn], self._whole.unit.shape[1] - self.size
        total = inside.sum(axis=-2, keepdims=True)
        scatter = whole - inside.mT @ inside - total.mT @ total / others
        share = np.einsum("...ii->...i", scatter)
        variance = (
            share
            * (others + self.size - 1)
            * self._whole.spread[:, np.newaxis] ** 2
            / max(others - 1, 1)
        )
        varies = (share > _RESOLVED) & (variance >= SMALLEST_SPREAD**2)
        scale = varies / np.sqrt(np.where(varies, share, 1))
        return np.asarray(
            scatter * scale[..., :, np.newaxis] * scale[..., np.newaxis, :], np.float32
        )

    @property
    def weights(self) -> Floats:
        """The columns', shaped to broadcast against r."""
        return self.sample.weights.reshape(-1, 1, 1, 1).astype(np.float32)


def batches_of(
    sample: ColumnSample,
    size: int,
    reference: Reference,
    redraw: tuple[np.random.Generator, int] | None = None,
) -> Iterator[ColumnSubsamples]:
    """The cycle's own subsamples, or with ``redraw`` so many new ones for each column."""
    columns, members, points = sample.values.shape
    count = redraw[1] if redraw else members // size
    per_column = max(count * points * max(points, size), members * points)
    for span in spans(columns, max(_VALUES_PER_BATCH // per_column, 1)):
        if redraw:
            drawn = redraw[0].random((span.stop - span.start, count, members)).argsort()[..., :size]
        else:
            drawn = np.arange(count * size).reshape(1, count, size)
        yield ColumnSubsamples(sample.take(span), drawn, reference)
