"""By how much one analysis error is below another, and how sure that is.

Errors are sums of squares as ``[cycle, block]``. The score is taken where they verify. How much it
varies is taken from all replicates, those of training too, since there are often only one or two
that verify. The replicates are the cycles or, of fewer than three, their blocks.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ensloc.core.arrays import Booleans, Floats
from ensloc.verification.intervals import CONFIDENCE

FEWEST_CYCLES_AS_REPLICATES = 3


class Estimate(NamedTuple):
    """In percent, with half the width of its interval. That is NaN without replicates."""

    value: float
    margin: float

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin


def reduction(errors: Floats, reference: Floats, verifies: Booleans) -> Estimate:
    """100 (1 − √(Σ errors / Σ reference))."""
    return difference(errors, reference, reference, verifies)


def difference(errors: Floats, rival: Floats, reference: Floats, verifies: Booleans) -> Estimate:
    """The reduction of ``errors`` less that of ``rival``, on the same trials."""
    ratios = np.array([errors[verifies].sum(), rival[verifies].sum()]) / reference[verifies].sum()
    value = 100 * (np.sqrt(ratios[1]) - np.sqrt(ratios[0]))

    by_replicate = np.array([errors, rival, reference, verifies * reference])
    if np.count_nonzero(reference.any(axis=1)) >= FEWEST_CYCLES_AS_REPLICATES:
        by_replicate = by_replicate.sum(axis=2)
    errors, rival, reference, verified = by_replicate[:, by_replicate[2] > 0]
    if len(reference) < 2:
        return Estimate(float(value), np.nan)
    influence = _influence(errors, reference) - _influence(rival, reference)
    standard_error = np.std(influence, ddof=1) / np.sqrt(np.count_nonzero(verified))
    margin = stdtrit(len(reference) - 1, (1 + CONFIDENCE) / 2) * standard_error
    return Estimate(float(value), float(margin))


def _influence(errors: Floats, reference: Floats) -> Floats:
    """How far each replicate alone would move the reduction, to first order."""
    ratio = errors.sum() / reference.sum()
    return np.asarray(-50 * (errors - ratio * reference) / (reference.mean() * np.sqrt(ratio)))
