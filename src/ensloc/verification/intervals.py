"""Confidence intervals for the scores, from a bootstrap over cycles and spatial blocks.

Blocks are resampled within their cycles, and cycles as wholes. The second spread contains the
first, so the variance is that of the blocks, plus whatever that of the cycles has beyond it.
There are few of either, hence Student's t, with Satterthwaite's degrees of freedom.

Each resample draws one fewer than there are, which takes the bias out of the variance (Rao and Wu
1988).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ensloc.core.arrays import Booleans, Floats, ratio

CONFIDENCE = 0.95
_RESAMPLES = 2000


class Margins(NamedTuple):
    """Half the width of each method's intervals, in percentage points. NaN for one block."""

    reduction: Floats
    difference: Floats  # from the best method's reduction


def margins(errors: Floats, raw: Floats, best: int) -> Margins:
    """The margins of the reduction 100 (1 − √(Σ errors / Σ raw)), and of its differences.

    Parameters
    ----------
    errors
        The methods' squared errors, as ``[method, cycle, block]``.
    raw
        Those without localization, as ``[cycle, block]``. A block where they are 0 is left out.
    best
        The index of the method from which the differences are taken.
    """
    has_data = raw.any(axis=1)
    errors = errors[:, has_data]
    raw = raw[has_data]
    is_used = raw > 0
    cycles = len(raw)
    blocks = is_used.sum()
    if blocks < 2:
        return Margins(np.full(len(errors), np.nan), np.full(len(errors), np.nan))

    def variance(weights: Floats) -> Floats:
        """Over ``weights[resample, cycle, block]``: that of the reductions and the differences."""
        totals = np.tensordot(weights, errors, ((1, 2), (1, 2)))
        raw_totals = np.tensordot(weights, raw, 2)[:, np.newaxis]
        reductions = 100 * (1 - np.sqrt(totals / raw_totals))
        differences = reductions - reductions[:, [best]]
        return np.asarray(np.var([reductions, differences], axis=1))

    random = np.random.default_rng(0)
    within = variance(_resampled_blocks(is_used, random))
    excess = np.maximum(variance(_resampled_cycles(is_used, random)) - within, 0)
    total = within + excess

    uncertainty = within**2 / max(blocks - cycles, 1) + excess**2 / max(cycles - 1, 1)
    freedom = np.nan_to_num(ratio(total**2, uncertainty), nan=1)
    widths = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(total)
    reduction, difference = widths.round(9)  # without localization there is nothing but rounding
    # The freedom is itself uncertain, but a difference is never less sure than its two terms.
    return Margins(reduction, np.minimum(difference, reduction + reduction[best]))


def _resampled_blocks(is_used: Booleans, random: np.random.Generator) -> Floats:
    """Weights ``[resample, cycle, block]``, for blocks that are drawn within each cycle."""
    blocks = is_used.sum(axis=1)
    draws = np.maximum(blocks - 1, 1)
    picks = random.multinomial(draws, is_used / blocks[:, np.newaxis], (_RESAMPLES, len(is_used)))
    return np.asarray(picks * (blocks / draws)[:, np.newaxis])


def _resampled_cycles(is_used: Booleans, random: np.random.Generator) -> Floats:
    """Weights ``[resample, cycle, block]``, for cycles that are drawn as wholes."""
    cycles = len(is_used)
    picks = random.multinomial(max(cycles - 1, 1), np.full(cycles, 1 / cycles), _RESAMPLES)
    return picks[..., np.newaxis] * np.ones(is_used.shape)
