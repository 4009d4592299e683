"""OPTIMIZED's search: an evolution strategy, since the RMSE of a chaotic run has no gradient."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.filter.geometry import Geometry

_PAIRS = 8  # of opposite changes in each generation
_FIRST_STEP, _LAST_STEP = 0.15, 0.05
_SMOOTHNESS = 2.5  # grid points over which a change is spread
_LARGEST = 1.5


def trials_around(geometry: Geometry, factors: Floats, generation: int, generations: int) -> Floats:
    """``[trial, subset]``. Changes are smooth in separation, and smaller where the factor is."""
    random, size = np.random.default_rng(generation), geometry.state.fields
    distance, sort = np.abs(geometry.distance), np.arange(len(factors)) // size
    nodes = np.arange(-3, size // 2 + 4)
    weights = np.exp(-(((distance[:, np.newaxis] - nodes) / _SMOOTHNESS) ** 2))
    noise = random.normal(size=(_PAIRS, sort.max() + 1, len(nodes)))[:, sort]
    changes = np.sum(noise * weights, axis=-1) / np.linalg.norm(weights, axis=1)
    step = np.geomspace(_FIRST_STEP, _LAST_STEP, generations)[generation]
    changes *= step * np.sqrt(np.clip(factors, 0.1, 1))
    return np.asarray(factors + np.concatenate([changes, -changes])).clip(0, _LARGEST).round(4)


def recombined(trials: Floats, costs: Floats) -> Floats:
    """A weighted mean of the better half, which averages out the luck of single runs."""
    weights = np.log(_PAIRS + 0.5) - np.log(np.arange(1, _PAIRS + 1))
    return np.asarray(
        np.average(trials[np.argsort(costs, kind="stable")[:_PAIRS]], 0, weights)
    ).round(4)
