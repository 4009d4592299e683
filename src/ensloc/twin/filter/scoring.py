"""From the sums of runs to scores with intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ensloc.core.arrays import Floats, ratio
from ensloc.twin.filter.cycling import BLOCKS, MEASURES
from ensloc.verification.intervals import CONFIDENCE

_OVERCONFIDENT = 4  # error over spread


@dataclass(frozen=True)
class RunScores:
    sums: Floats  # [block, measure, region, variable]
    counts: Floats  # [block]: the cycles that were reached
    cycles: int  # that were to be scored
    climate: Floats  # [variable]

    @cached_property
    def by_block(self) -> Floats:
        """Time means. After a blow-up, a cycle has the error of a random state, and no spread."""
        wanted = np.bincount(BLOCKS * np.arange(self.cycles) // self.cycles).reshape(-1, 1, 1, 1)
        is_error = np.array(["rmse" in name for name in MEASURES]).reshape(-1, 1, 1)
        lost = (wanted - self.counts.reshape(wanted.shape)) * is_error * np.sqrt(2) * self.climate
        return np.asarray((self.sums + lost) / wanted)

    @cached_property
    def overall(self) -> Floats:
        """``[block, measure]``. Several variables count alike, in units of their climate."""
        everywhere = self.by_block[:, :, 0]
        return (
            everywhere[..., 0]
            if len(self.climate) == 1
            else ratio(everywhere, self.climate).mean(axis=-1)
        )

    @property
    def rmse(self) -> float:
        return float(self.overall[:, 0].mean())

    @property
    def cost(self) -> float:
        """For tuning, which must not prefer a blow-up to a filter that is merely lost."""
        return self.rmse * (2 if self.has_blown_up else 1)

    @property
    def has_blown_up(self) -> bool:
        return bool(self.counts.sum() < self.cycles)

    @property
    def has_diverged(self) -> bool:
        """Or has for a whole block had an error above the climate's, or far above its spread."""
        errors, spreads = ratio(self.by_block[:, :2, 0], self.climate).mean(axis=-1).T
        return self.has_blown_up or bool((errors > np.minimum(1, _OVERCONFIDENT * spreads)).any())


def replicates(by_block: Sequence[Floats]) -> Floats:
    """The mean of each seed's run, or the blocks of time if there is only one seed."""
    return by_block[0] if len(by_block) == 1 else np.asarray(np.mean(by_block, axis=1))


def mean_and_margin(values: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, with half the width of Student's interval."""
    quantile = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
    return values.mean(axis=0), quantile * values.std(axis=0, ddof=1) / np.sqrt(len(values))
