"""From the sums of all repeats to one profile with its band (section 4.4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.vertical import Levels
from ensloc.methods.m15.acceptance import LevelStatus, accept
from ensloc.methods.m15.fit import Profiles, fit_profiles
from ensloc.methods.m15.raw import RawLocalization, raw_localization


class Lengths(NamedTuple):
    """The profiles are NaN at the levels that are not diagnosed."""

    median: Profiles
    p10: Profiles
    p90: Profiles
    accepted: Integers  # [level]: how many repeats passed
    status: Integers  # [level]: where too few did, their most frequent reason


@dataclass(frozen=True)
class LengthEstimator:
    """What turns sums into lengths."""

    centres: Floats  # of the classes, in km
    levels: Levels
    min_pairs: int
    target_size: int | None

    def raw(self, sums: Floats) -> RawLocalization:
        return raw_localization(sums, self.centres, self.target_size)

    def lengths(self, repeats: Floats) -> Lengths:
        """From ``[repeat, moment, class, level, level]``, ``with_true_moments``."""
        profiles, statuses = map(np.array, zip(*map(self._one_repeat, repeats), strict=True))
        counts = np.array([np.sum(statuses == status, axis=0) for status in LevelStatus])
        accepted = counts[LevelStatus.DIAGNOSED]
        is_diagnosed = 2 * accepted >= len(repeats)
        bands = np.full((3, *profiles.shape[1:]), np.nan)
        for level in np.flatnonzero(is_diagnosed):
            passed = profiles[statuses[:, level] == LevelStatus.DIAGNOSED, :, level]
            bands[:, :, level] = np.percentile(passed, [50, 10, 90], axis=0)
        status = np.where(is_diagnosed, LevelStatus.DIAGNOSED, 1 + counts[1:].argmax(axis=0))
        median, p10, p90 = (Profiles(*band) for band in bands)
        return Lengths(median, p10, p90, accepted, status.astype(np.int8))

    def _one_repeat(self, sums: Floats) -> tuple[Profiles, Integers]:
        raw = self.raw(sums)
        # A class with a handful of pairs is mostly noise, and would pull its neighbours along.
        weight = np.minimum(raw.pairs / self.min_pairs, 1)
        profiles = fit_profiles(raw.localization, weight, raw.distance, self.levels.positions)
        return profiles, accept(raw, profiles, self.levels.positions, self.min_pairs)
