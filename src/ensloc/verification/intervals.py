"""The intervals of studies, trials and experiments. docs/methods/intervals.md has their coverage.

A score is taken on the cycles that verify. How much it varies is taken from all cycles, since often
only one or two verify: see ``persistence.py``. The interval is Student's, with that standard error.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ensloc.core.arrays import Booleans, Floats, ratio
from ensloc.verification.persistence import standard_error

CONFIDENCE = 0.95
FEWEST_CYCLES = 3  # to tell how cycles differ, if only one of them is scored

_TAIL = (1 - CONFIDENCE) / 2


class Intervals(NamedTuple):
    """Scores, each with half the width of its interval. That is NaN without replicates."""

    value: Floats
    margin: Floats
    freedom: float


def widening(freedom: float, comparisons: int) -> float:
    """The factor on a margin, where the winners of so many comparisons are to be named.

    The chance of naming any false winner is then at most 1 − CONFIDENCE (Bonferroni). A winner must
    also lie beyond its own interval, so the factor is at least 1.
    """
    tail = min(_TAIL, (1 - CONFIDENCE) / max(comparisons, 1))
    return float(stdtrit(freedom, tail) / stdtrit(freedom, _TAIL))


def of_mean(
    values: Floats, is_scored: Booleans | None = None, hours: Floats | None = None
) -> Intervals:
    """The mean of the scored ``values[..., replicate]``, which are all unless told otherwise.

    Replicates with ``hours`` may resemble their neighbours in time. Without, they are independent.
    """
    if is_scored is None:
        is_scored = np.ones(values.shape[-1], dtype=bool)
    error, freedom = standard_error(values, is_scored, hours)
    mean = values[..., is_scored].mean(axis=-1)
    return Intervals(mean, stdtrit(freedom, 1 - _TAIL) * error, freedom)


def of_difference(
    errors: Floats,
    rival: Floats,
    reference: Floats,
    is_scored: Booleans,
    hours: Floats | None,
    *,
    by_cycle: bool,
) -> Intervals:
    """The reduction 100 (1 − √(Σ errors / Σ reference)) less the rival's, in percentage points.

    Parameters
    ----------
    errors, rival, reference
        Sums of squares as ``[..., cycle, block]``. For a plain reduction, the rival is the
        reference. Blocks where the reference is 0 are left out.
    is_scored
        ``[cycle, block]``: those that verify. The others only tell how much the score varies.
    hours
        The cycles' times, or None if they are independent.
    by_cycle
        Whether the replicates are the cycles. Otherwise they are the blocks, and the interval holds
        only for the weather of these cycles.
    """
    sums = np.array(np.broadcast_arrays(errors, rival, reference))
    own, rivals, references = sums[..., is_scored].sum(axis=-1)
    value = 100 * (np.sqrt(ratio(rivals, references)) - np.sqrt(ratio(own, references)))

    if by_cycle:
        sums = sums.sum(axis=-1)
        is_scored = np.asarray(is_scored.any(axis=-1))
    else:
        sums = sums.reshape(*sums.shape[:-2], -1)
        is_scored = is_scored.ravel()
    is_used = sums[-1].reshape(-1, len(is_scored)).any(axis=0)
    is_scored = is_scored[is_used]
    if len(is_scored) < 2 or not is_scored.any():
        return Intervals(value, np.full_like(value, np.nan), np.nan)

    own, rivals, references = sums[..., is_used]
    influence = _influence(own, references) - _influence(rivals, references)
    times = hours[is_used] if by_cycle and hours is not None else None
    _, margin, freedom = of_mean(influence, is_scored, times)
    # Scored replicates with less data than the others are noisier.
    shortfall = references.mean(axis=-1) / references[..., is_scored].mean(axis=-1)
    margin = margin * np.sqrt(np.maximum(shortfall, 1))
    return Intervals(value, margin.round(9), freedom)  # equal errors leave nothing but rounding


def in_words(*, by_cycle: bool) -> str:
    """What a reader may take the ± of a study for."""
    if by_cycle:
        return "± gives 95 % intervals"
    return (
        "± holds for this weather only: a 95 % interval for other days takes "
        f"{FEWEST_CYCLES} cycles"
    )


def _influence(errors: Floats, reference: Floats) -> Floats:
    """How far each replicate alone would move the reduction, to first order."""
    mean = reference.mean(axis=-1, keepdims=True)
    share = errors.mean(axis=-1, keepdims=True) / mean
    return np.nan_to_num(ratio(-50 * (errors - share * reference), mean * np.sqrt(share)))
