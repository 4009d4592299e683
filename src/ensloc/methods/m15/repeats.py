"""From the sums of all repeats to one profile with its band (section 4.4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.vertical import Levels
from ensloc.methods.m15.acceptance import LevelStatus, accept
from ensloc.methods.m15.fit import Profiles, fit_profiles
from ensloc.methods.m15.raw import RawLocalization, raw_localization

_PERCENTILES = (50, 10, 90)


class Lengths(NamedTuple):
    """The profiles are NaN at the levels that are not diagnosed."""

    median: Profiles
    p10: Profiles
    p90: Profiles
    accepted: Integers  # [level]: how many repeats passed
    status: Integers  # [level]: where too few did, their most frequent reason


@dataclass(frozen=True)
class LengthEstimator:
    """Turns the sums of the separation classes into lengths."""

    centres: Floats  # of the classes, in km
    levels: Levels
    min_pairs: int  # that a class needs for its full weight, and near zero separation at all
    target_size: int | None  # the members to localize for, if not the ensemble's

    def raw(self, sums: Floats) -> RawLocalization:
        """From one repeat of ``with_true_moments``."""
        return raw_localization(sums, self.centres, self.target_size)

    def lengths(self, repeats: Floats) -> Lengths:
        """Fit each repeat of ``with_true_moments``. A level needs half of them to be accepted."""
        fits = [self._fit(sums) for sums in repeats]
        profiles = np.array([profiles for profiles, _ in fits])  # [repeat, profile, level]
        statuses = np.array([status for _, status in fits])  # [repeat, level]
        counts = np.array([np.sum(statuses == status, axis=0) for status in LevelStatus])
        accepted = counts[LevelStatus.DIAGNOSED]
        is_diagnosed = 2 * accepted >= len(repeats)
        most_frequent_failure = 1 + counts[1:].argmax(axis=0)
        status = np.where(is_diagnosed, LevelStatus.DIAGNOSED, most_frequent_failure)

        percentiles = np.full((len(_PERCENTILES), *profiles.shape[1:]), np.nan)
        for level in np.flatnonzero(is_diagnosed):
            passed = statuses[:, level] == LevelStatus.DIAGNOSED
            percentiles[..., level] = np.percentile(profiles[passed, :, level], _PERCENTILES, 0)
        median, p10, p90 = (Profiles(*values) for values in percentiles)
        return Lengths(median, p10, p90, accepted, status.astype(np.int8))

    def _fit(self, sums: Floats) -> tuple[Profiles, Integers]:
        """One repeat's profiles, and each level's status."""
        raw = self.raw(sums)
        positions = self.levels.positions
        # A class with a handful of pairs is mostly noise, and would pull its neighbours along.
        weight = np.minimum(raw.pairs / self.min_pairs, 1)
        profiles = fit_profiles(raw.localization, weight, raw.distance, positions)
        return profiles, accept(raw, profiles, positions, self.min_pairs)
