"""Noise-informed covariance estimation (Vishny et al. 2024), which needs no training."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.methods.column_samples import Parameters, Subsamples, Training
from ensloc.methods.method import Gives, Method, NeedsColumns


def fit(_: Training) -> Parameters:
    return {}


def apply(_: Parameters, subsamples: Subsamples) -> Floats:
    """Damp r by powers of itself, until it has changed by as much as its noise."""
    shape = subsamples.r.shape
    r = subsamples.r.reshape(-1, shape[-1] ** 2).astype(np.float64)
    noise = _squared_norm((1 - r**2) * subsamples.counts.reshape(r.shape)) / subsamples.size
    result = np.where(abs(r) < 1, 0, r)  # the limit of high powers
    finite = _squared_norm(r - result) > noise
    r, noise = r[finite], noise[finite]
    weaker = (r**2) ** _highest_power_within(r, noise)[:, np.newaxis] * r
    change, further = r - weaker, weaker * (1 - r**2)
    # The weight at which |change + weight × further|² reaches the noise.
    a, b = _squared_norm(further), np.einsum("ij,ij->i", change, further)
    weight = (np.sqrt(b**2 + a * (noise - _squared_norm(change))) - b) / a
    result[finite] = weaker - weight[:, np.newaxis] * further
    return result.reshape(shape)


def _squared_norm(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _highest_power_within(r: Floats, noise: Floats) -> Floats:
    """Of r², for which the change stays below the noise: by doubling, and then bisection."""
    low, high = np.zeros(len(r)), np.full(len(r), np.inf)
    while len(open_ := np.flatnonzero(high - low > 1)):
        trial = np.minimum(2 * low[open_] + 1, np.floor((low[open_] + high[open_]) / 2))
        own = r[open_]
        is_within = _squared_norm(own - (own**2) ** trial[:, np.newaxis] * own) < noise[open_]
        low[open_[is_within]], high[open_[~is_within]] = trial[is_within], trial[~is_within]
    return low


NICE = Method(
    "NICE",
    "damping by powers of the correlation itself",
    NeedsColumns(fit, apply),
    gives=Gives.COLUMN_CORRECTION,
    needs_reference=False,
)
