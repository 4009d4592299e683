"""The empirical localization function of Lei and Anderson (2014): its values, test and spline."""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.vertical import Levels
from ensloc.methods.elf.sums import ElfSums

_Z_95 = 1.959964
_KNOTS = np.array([1.0, 2, 3])  # in intervals
_TRIAL_INTERVALS = 60
_PLAUSIBLE = -1, 4  # a value from points with hardly any spread must not carry the spline away


class RawElf(NamedTuple):
    """Raw values against separation, in arrays that broadcast together. NaN is left out."""

    separation: Floats
    value: Floats


class Spline(NamedTuple):
    """Σ βⱼ max(kⱼ − z, 0)³ with three equally spaced knots. NaN if there was nothing to fit."""

    interval: float
    shares: Floats  # of each knot in the value at 0

    def __call__(self, separation: Floats) -> Floats:
        return np.asarray(np.maximum(_basis(np.abs(separation), self.interval) @ self.shares, 0))


class Elf(NamedTuple):
    horizontal: Spline
    vertical: Spline

    def __call__(self, distance: Floats, log_pressure: Floats) -> Floats:
        """Eq. 7. The two splines share their value at 0, which must count only once."""
        peak = float(self.horizontal.shares.sum())
        product = self.horizontal(distance) * self.vertical(log_pressure)
        return product / peak if peak > 0 else 0 * product


def raw_elf(sums: Floats) -> Floats:
    """α from ``sums[term, ...]``, or 0 where a z test at 95 % cannot tell it from 0."""
    a, b, aa, ab, bb = sums
    alpha = ratio(a, b)
    variance = ratio(aa - 2 * alpha * ab + alpha**2 * bb, b * b)  # of a ratio of sums
    return np.where(alpha**2 <= _Z_95**2 * variance, 0, alpha)


def raw_elfs(
    sums: ElfSums, region: int, distances: Floats, levels: Levels
) -> tuple[RawElf, RawElf]:
    """Horizontal and vertical ones, with values as ``[observed, variable, level, separation]``."""
    across = raw_elf(sums.horizontal[region]).transpose(2, 3, 1, 0)
    upwards = raw_elf(sums.vertical[region]).swapaxes(1, 2)
    return RawElf(distances, across), RawElf(levels.distances, upwards)


def fit_splines(one: RawElf, other: RawElf, *, inflating: bool) -> tuple[Spline, Spline]:
    """Two splines of least squares that are 1 at 0, or with ``inflating`` share a free value."""
    first, second = _Trials(one), _Trials(other)
    both = first.costs[:, np.newaxis] + second.costs
    peaks = np.ones(both.shape[:2])
    if inflating:
        peaks = np.maximum(np.nan_to_num(ratio(both[..., 0, 1], both[..., 1, 1]), nan=1), 0)
    costs = both[..., 0, 0] - 2 * peaks * both[..., 0, 1] + peaks**2 * both[..., 1, 1]
    best = np.unravel_index(costs.argmin(), costs.shape)
    peak = float(peaks[best])
    return first.spline(int(best[0]), peak), second.spline(int(best[1]), peak)


def _basis(separation: Floats, interval: float) -> Floats:
    return np.asarray(np.maximum(1 - separation[..., np.newaxis] / (interval * _KNOTS), 0) ** 3)


class _Trials:
    """The fits to some dots for a range of knot intervals, as functions of the value at 0."""

    def __init__(self, dots: RawElf) -> None:
        separation, value = np.broadcast_arrays(*dots)
        separation, value = (
            separation[np.isfinite(value)],
            value[np.isfinite(value)].clip(*_PLAUSIBLE),
        )
        self._has_dots, apart = bool(value.size), separation[separation > 0]
        # An interval with fewer than two separations in it would let the spline swing between them.
        self._intervals = (
            2 * np.geomspace(apart.min(), apart.max(), _TRIAL_INTERVALS)
            if apart.size
            else np.ones(1)
        )
        self._solutions, costs = [], []
        for interval in self._intervals:
            basis = _basis(separation, interval)
            free, wanted = basis[:, :2] - basis[:, 2:], np.column_stack([value, basis[:, 2]])
            self._solutions.append(np.linalg.lstsq(free, wanted)[0])
            left = wanted - free @ self._solutions[-1]
            costs.append(left.T @ left)
        self.costs = np.array(costs)  # [trial, 2, 2], of the dots and of the value at 0

    def spline(self, trial: int, peak: float) -> Spline:
        free = self._solutions[trial] @ [1, -peak]
        shares = np.r_[free, peak - free.sum()] if self._has_dots else np.full(3, np.nan)
        return Spline(float(self._intervals[trial]), shares)
