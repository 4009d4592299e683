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


def accept(raw: RawLocalization, profiles: Profiles, height: Floats, min_pairs: int) -> Integers:
    """Each level's status: the first test that it fails."""
    rank = np.argsort(np.argsort(height))
    near = np.zeros(raw.localization.shape, dtype=bool)
    near[:2] = np.abs(rank[:, np.newaxis] - rank) <= 1

    def any_near(is_so: Booleans) -> Booleans:
        return np.asarray((near & is_so).any(axis=(0, 2)))

    fitted = fitted_localization(profiles, raw.distance, height)
    error = raw.localization - fitted
    zone = (near | (fitted > profiles.amplitude[:, np.newaxis] / 2)) & np.isfinite(error)
    signal, noise = (
        ratio(np.sum(values, axis=(0, 2), where=zone), zone.sum(axis=(0, 2)))
        for values in (raw.localization, error**2)
    )
    reach = raw.distance.max(where=raw.pairs.any(axis=(1, 2)), initial=0)
    failures = {
        LevelStatus.NO_SPREAD: np.diagonal(raw.pairs[0]) == 0,
        LevelStatus.TOO_FEW_PAIRS: any_near(raw.pairs < min_pairs),
        LevelStatus.INCONSISTENT: any_near(np.isnan(raw.localization)),
        LevelStatus.POOR_FIT: ~(signal >= np.sqrt(noise)),
        LevelStatus.NO_DECAY: profiles.horizontal > _LONGEST_LENGTH * reach,
    }
    return np.select(list(failures.values()), list(failures), LevelStatus.DIAGNOSED).astype(np.int8)
