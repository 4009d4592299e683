"""The acceptance tests of each level's lengths (appendix C)."""

from enum import IntEnum

import numpy as np

from ensloc.core.arrays import Booleans, Floats, Integers, ratio
from ensloc.methods.m15.fit import Profiles, fitted_localization
from ensloc.methods.m15.raw import RawLocalization

# At this many times the largest separation, the function has fallen by an eighth at most.
_LONGEST_LENGTH = 2


class LevelStatus(IntEnum):
    DIAGNOSED = 0
    NO_SPREAD = 1
    TOO_FEW_PAIRS = 2
    INCONSISTENT = 3
    POOR_FIT = 4
    NO_DECAY = 5


def accept(raw: RawLocalization, profiles: Profiles, positions: Floats, min_pairs: int) -> Integers:
    """Each level's status: the first test that it fails.

    A level's near classes are those within one class and one level of zero separation.
    """
    rank = np.argsort(np.argsort(positions))
    is_near = np.zeros(raw.localization.shape, dtype=bool)
    is_near[:2] = np.abs(rank[:, np.newaxis] - rank) <= 1

    # The fit is judged on the near classes, and on those where it is above half of its peak.
    fitted = fitted_localization(profiles, raw.distance, positions)
    error = raw.localization - fitted
    is_high = fitted > profiles.amplitude[:, np.newaxis] / 2
    is_judged = (is_near | is_high) & np.isfinite(error)
    signal = _mean_by_level(raw.localization, is_judged)
    noise = np.sqrt(_mean_by_level(error**2, is_judged))

    largest_separation = raw.distance.max(where=raw.pairs.any(axis=(1, 2)), initial=0)
    failures = {
        LevelStatus.NO_SPREAD: np.diagonal(raw.pairs[0]) == 0,
        LevelStatus.TOO_FEW_PAIRS: _any_by_level(is_near & (raw.pairs < min_pairs)),
        LevelStatus.INCONSISTENT: _any_by_level(is_near & np.isnan(raw.localization)),
        LevelStatus.POOR_FIT: ~(signal >= noise),
        LevelStatus.NO_DECAY: profiles.horizontal > _LONGEST_LENGTH * largest_separation,
    }
    return np.select(list(failures.values()), list(failures), LevelStatus.DIAGNOSED).astype(np.int8)


def _any_by_level(by_class: Booleans) -> Booleans:
    return np.asarray(by_class.any(axis=(0, 2)))


def _mean_by_level(values: Floats, where: Booleans) -> Floats:
    return ratio(np.sum(values, axis=(0, 2), where=where), where.sum(axis=(0, 2)))
