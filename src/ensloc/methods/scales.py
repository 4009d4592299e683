"""Scale-dependent localization after Buehner and Shlyaeva (2015): the method SCALES."""

from collections.abc import Sequence
from itertools import combinations
from math import hypot
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.methods.method import Method, NeedsTrials


class SmoothedMembers(NamedTuple):
    """Some members after smoothing with exp(−d² / 2l²), for a ladder of lengths l."""

    lengths: Floats  # km, rising
    values: Floats  # [length, member, point]

    def anomalies(self, length: float) -> Floats:
        """For any length, by interpolation in its logarithm."""
        rung = float(np.interp(np.log(length), np.log(self.lengths), np.arange(len(self.lengths))))
        below = self.values[int(np.floor(rung))]
        above = self.values[int(np.ceil(rung))]
        values = below + (rung % 1) * (above - below)
        return np.asarray(values - values.mean(axis=0, dtype=np.float64))


def split_into_bands(
    anomalies: Floats, smoothed: SmoothedMembers, splits: Sequence[float]
) -> list[Floats]:
    """Bands that add up to the anomalies ``[member, point]``, the largest first.

    As in GSI, each band is the smoothed remainder of those before it, and the last is what is
    left. So the remainder after k splits is (1 − G₁) … (1 − Gₖ) x, and smoothing with the lengths
    l₁ and l₂ in turn is smoothing with √(l₁² + l₂²). The splits are those lengths, in km.
    """
    bands = []
    for number, split in enumerate(splits):
        band = np.zeros(anomalies.shape)
        for count in range(number + 1):
            for earlier in combinations(splits[:number], count):
                band += (-1) ** count * smoothed.anomalies(hypot(split, *earlier))
        bands.append(band)
    return [*bands, anomalies - sum(bands)]


SCALES = Method(
    "SCALES",
    "two or three bands of scales, each with its own taper",
    NeedsTrials(parts=("SCALES",)),
    needs_reference=False,
)
