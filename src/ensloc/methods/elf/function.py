"""The empirical localization function of Lei and Anderson (2014): its values, test and spline."""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.vertical import Levels
from ensloc.methods.elf.sums import ElfSums

_Z_95 = 1.959964
_KNOTS = np.array([1.0, 2, 3])  # in intervals
_CANDIDATE_INTERVALS = 60
_PLAUSIBLE = (-1, 4)  # a value from points with hardly any spread must not carry the spline away


class RawElf(NamedTuple):
    """Raw values against separation, in arrays that broadcast together. NaN is left out."""

    separation: Floats
    value: Floats


class Spline(NamedTuple):
    """Σ βⱼ max(kⱼ − z, 0)³ (Eq. 6), with three equally spaced knots kⱼ, and not below 0.

    It is NaN if there was nothing to fit.
    """

    interval: float  # between the knots, in the separation's units
    shares: Floats  # of each knot in the value at 0, which are βⱼ kⱼ³

    def __call__(self, separation: Floats) -> Floats:
        values = _basis(np.abs(separation), self.interval) @ self.shares
        return np.asarray(np.maximum(values, 0))


class Elf(NamedTuple):
    horizontal: Spline
    vertical: Spline

    def __call__(self, distance: Floats, vertical_distance: Floats) -> Floats:
        """Eq. 7. The two splines share their value at 0, which must count only once."""
        peak = float(self.horizontal.shares.sum())
        product = self.horizontal(distance) * self.vertical(vertical_distance)
        return product / peak if peak > 0 else 0 * product


def raw_elf(sums: Floats) -> Floats:
    """The factor on the increments that brings the posterior mean nearest to the truth (Eq. 3).

        α = Σa / Σb

    ``sums[term, ...]`` are those of ``sums.elf_terms``. α has no units. It is 0 where a z test at
    95 % cannot tell it from 0, and NaN where there are no pairs.
    """
    a, b, aa, ab, bb = sums
    alpha = ratio(a, b)
    variance = ratio(aa - 2 * alpha * ab + alpha**2 * bb, b * b)  # of a ratio of sums
    return np.where(alpha**2 <= _Z_95**2 * variance, 0, alpha)


def raw_elfs(
    sums: ElfSums, region: int, distances: Floats, levels: Levels
) -> tuple[RawElf, RawElf]:
    """The horizontal and the vertical one. Values are ``[observed, variable, level, separation]``.

    ``distances`` are the centres of the horizontal classes, in km.
    """
    horizontal = raw_elf(sums.horizontal[region]).transpose(2, 3, 1, 0)
    vertical = raw_elf(sums.vertical[region]).swapaxes(1, 2)
    return RawElf(distances, horizontal), RawElf(levels.distances, vertical)


def fit_splines(one: RawElf, other: RawElf, *, inflating: bool) -> tuple[Spline, Spline]:
    """The two splines, with their knots, that together have the least squared error.

    Both are 1 at zero separation. With ``inflating`` they share a free value there, the peak.
    """
    first = _SplineCandidates(one)
    second = _SplineCandidates(other)
    # For each two candidates, the error is constant − 2 peak linear + peak² quadratic.
    forms = first.error_forms[:, np.newaxis] + second.error_forms
    constant = forms[..., 0, 0]
    linear = forms[..., 0, 1]
    quadratic = forms[..., 1, 1]
    peaks = np.ones(constant.shape)
    if inflating:
        peaks = np.maximum(np.nan_to_num(ratio(linear, quadratic), nan=1), 0)
    errors = constant - 2 * peaks * linear + peaks**2 * quadratic

    best_first, best_second = divmod(int(errors.argmin()), errors.shape[1])
    peak = float(peaks[best_first, best_second])
    return first.spline(best_first, peak), second.spline(best_second, peak)


def _basis(separation: Floats, interval: float) -> Floats:
    """``[..., knot]``: each knot's cubic, scaled to be 1 at zero separation."""
    return np.asarray(np.maximum(1 - separation[..., np.newaxis] / (interval * _KNOTS), 0) ** 3)


class _SplineCandidates:
    """The fits to a raw ELF for a range of knot intervals, as functions of the peak.

    The shares add up to the peak, which leaves the first two free. The best ones are linear in the
    peak, so one fit to the raw values and one to the last knot's cubic serve for any peak.
    """

    def __init__(self, raw: RawElf) -> None:
        separation, value = np.broadcast_arrays(raw.separation, raw.value)
        is_known = np.isfinite(value)
        separation = separation[is_known]
        value = value[is_known].clip(*_PLAUSIBLE)
        self._has_values = bool(value.size)
        self._intervals = _candidate_intervals(separation)

        self._solutions = []
        error_forms = []
        for interval in self._intervals:
            basis = _basis(separation, interval)
            free_basis = basis[:, :2] - basis[:, 2:]
            targets = np.column_stack([value, basis[:, 2]])
            solution = np.linalg.lstsq(free_basis, targets)[0]
            residuals = targets - free_basis @ solution
            self._solutions.append(solution)
            error_forms.append(residuals.T @ residuals)
        self.error_forms = np.array(error_forms)  # [candidate, 2, 2]: quadratic in (1, −peak)

    def spline(self, candidate: int, peak: float) -> Spline:
        interval = float(self._intervals[candidate])
        if not self._has_values:
            return Spline(interval, np.full(len(_KNOTS), np.nan))
        free_shares = self._solutions[candidate] @ [1, -peak]
        return Spline(interval, np.append(free_shares, peak - free_shares.sum()))


def _candidate_intervals(separation: Floats) -> Floats:
    positive = separation[separation > 0]
    if not positive.size:
        return np.ones(1)
    # An interval with fewer than two separations in it would let the spline swing between them.
    return 2 * np.geomspace(positive.min(), positive.max(), _CANDIDATE_INTERVALS)
