"""A search for the best factor at each separation of a ring.

It is an evolution strategy, since the RMSE of a chaotic run has no gradient. Each generation cycles
some random changes of the factors, and the next starts from a mean of the best.
"""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.filter.geometry import Geometry

_CHANGES = 8  # in each generation; each is tried with both signs
_FIRST_STEP = 0.15  # the standard deviation of a change, where the factor is 1
_LAST_STEP = 0.05
_SMOOTHNESS = 2.5  # grid points over which a change is spread
_MARGIN = 3  # grid points beyond the separations, from which noise is still spread
_LARGEST_FACTOR = 1.5
_DECIMALS = 4  # factors are part of a run's key, which must not depend on rounding errors


def candidates_around(
    geometry: Geometry, factors: Floats, generation: int, generations: int
) -> Floats:
    """One generation's ``[candidate, subset]``, around ``factors[subset]``."""
    step = np.geomspace(_FIRST_STEP, _LAST_STEP, generations)[generation]
    changes = _smooth_noise(geometry, np.random.default_rng(generation))
    changes *= step * np.sqrt(np.clip(factors, 0.1, 1))  # smaller where the factor is small
    candidates = factors + np.concatenate([changes, -changes])
    return np.asarray(candidates.clip(0, _LARGEST_FACTOR).round(_DECIMALS))


def recombined(candidates: Floats, costs: Floats) -> Floats:
    """A mean of the better half, weighted by rank, which averages out the luck of single runs."""
    best_first = np.argsort(costs, kind="stable")
    ranks = np.arange(1, _CHANGES + 1)
    weights = np.log(_CHANGES + 0.5) - np.log(ranks)
    mean = np.average(candidates[best_first[:_CHANGES]], axis=0, weights=weights)
    return np.asarray(mean).round(_DECIMALS)


def _smooth_noise(geometry: Geometry, random: np.random.Generator) -> Floats:
    """``[change, subset]``: of variance 1, smooth in separation, and alike in both directions."""
    size = geometry.state.fields
    nodes = np.arange(-_MARGIN, size // 2 + _MARGIN + 1)
    from_nodes = np.abs(geometry.distance)[:, np.newaxis] - nodes
    weights = np.exp(-((from_nodes / _SMOOTHNESS) ** 2))
    # The subsets of the state have one noise, and those between observations another.
    noise_of = np.arange(len(geometry.distance)) // size
    noise = random.normal(size=(_CHANGES, noise_of.max() + 1, len(nodes)))
    smoothed = np.sum(noise[:, noise_of] * weights, axis=-1)
    return np.asarray(smoothed / np.linalg.norm(weights, axis=1))
