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

    is_by_cycle = np.count_nonzero(reference.any(axis=1)) >= FEWEST_CYCLES_AS_REPLICATES

    def by_replicate(values: Floats) -> Floats:
        return values.sum(axis=1) if is_by_cycle else values.ravel()

    is_used = by_replicate(reference) > 0
    if np.count_nonzero(is_used) < 2:
        return Estimate(float(value), np.nan)
    references = by_replicate(reference)[is_used]
    influence = _influence(by_replicate(errors)[is_used], references)
    influence -= _influence(by_replicate(rival)[is_used], references)
    verifying = np.count_nonzero(by_replicate(np.where(verifies, reference, 0)))
    standard_error = np.std(influence, ddof=1) / np.sqrt(verifying)
    margin = stdtrit(len(references) - 1, (1 + CONFIDENCE) / 2) * standard_error
    return Estimate(float(value), float(margin))


def _influence(errors: Floats, reference: Floats) -> Floats:
    """How far each replicate alone would move the reduction, to first order."""
    ratio = errors.sum() / reference.sum()
    return np.asarray(-50 * (errors - ratio * reference) / (reference.mean() * np.sqrt(ratio)))
