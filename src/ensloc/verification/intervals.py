"""Confidence intervals for the scores, from a bootstrap over cycles and spatial blocks.

Blocks are resampled within their cycles, and cycles as wholes. The second spread contains the
first, so the variance is that of the blocks, plus whatever that of the cycles has beyond it.
There are few of either, hence Student's t, with Satterthwaite's degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ensloc.core.arrays import Floats, ratio

CONFIDENCE = 0.95
_RESAMPLES = 2000


class Margins(NamedTuple):
    """Half the width of each method's intervals, in percentage points. NaN for one block."""

    reduction: Floats
    difference: Floats  # from the best method's reduction


def margins(errors: Floats, raw: Floats, best: int) -> Margins:
    """From the squared errors ``[method, cycle, block]``, and those of RAW ``[cycle, block]``."""
    errors, raw = (each[..., raw.any(axis=1), :] for each in (errors, raw))
    random, is_used = np.random.default_rng(0), raw > 0
    blocks, cycles = is_used.sum(axis=1), len(raw)
    if blocks.sum() < 2:
        return Margins(*np.full((2, len(errors)), np.nan))

    def variance(weights: Floats) -> Floats:
        totals = np.tensordot(weights, errors, ((1, 2), (1, 2)))
        reductions = 100 * (1 - np.sqrt(totals / np.tensordot(weights, raw, 2)[:, np.newaxis]))
        return np.asarray(np.var([reductions, reductions - reductions[:, [best]]], axis=1))

    # Drawing one fewer than there are, as Rao and Wu (1988) do, takes the bias out of the variance.
    draws = np.maximum(blocks - 1, 1)
    picks = random.multinomial(draws, is_used / blocks[:, np.newaxis], (_RESAMPLES, cycles))
    within = variance(picks * (blocks / draws)[:, np.newaxis])
    picks = random.multinomial(max(cycles - 1, 1), np.full(cycles, 1 / cycles), _RESAMPLES)
    excess = np.maximum(variance(picks[..., np.newaxis] * np.ones_like(raw)) - within, 0)

    spread = within**2 / max(blocks.sum() - cycles, 1) + excess**2 / max(cycles - 1, 1)
    freedom = np.nan_to_num(ratio((within + excess) ** 2, spread), nan=1)
    widths = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(within + excess)
    reduction, difference = widths.round(9)  # RAW's is nothing but rounding
    # The freedom is itself uncertain, but a difference is never less sure than its two parts.
    return Margins(reduction, np.minimum(difference, reduction + reduction[best]))
