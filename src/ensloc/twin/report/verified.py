"""What verification has measured of one method."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.filter.scoring import RunScores


class CaseLabel(NamedTuple):
    """The forecast model and the ensemble size with which methods are compared."""

    scenario: str
    members: int


class Iteration(NamedTuple):
    """One step in the training of an iterated method."""

    factors: Floats  # [region, subset]
    training_rmse: float  # NaN if it needed no training run


class Blend(NamedTuple):
    """How a method's covariance is made up. All but a hybrid have only the ensemble's."""

    ensemble_weight: Floats  # [field]
    static_weight: Floats  # [field]
    extra_members: int


@dataclass(frozen=True)
class VerifiedMethod:
    """One method in one case."""

    name: str
    description: str
    case: CaseLabel
    is_chosen: bool  # or else it is the baseline at another of its half-widths
    is_free_run: bool
    is_untrained: bool  # because the run that it was to learn from blew up
    half_width: float | None
    vertical_half_width: float | None
    blend: Blend
    inflation: str
    training_rmse: float
    runs: dict[str, RunScores]  # one for each seed, by its key
    applied: Floats  # [subset]: the equivalent localization
    correlation_rmsd: float
    iterations: Sequence[Iteration]

    @cached_property
    def overall(self) -> Floats:
        """``[seed, block, measure]``."""
        return np.array([run.overall for run in self.runs.values()])

    @cached_property
    def by_variable(self) -> Floats:
        """``[seed, block, measure, region, variable]``."""
        return np.array([run.by_block for run in self.runs.values()])

    @property
    def rmse_by_block(self) -> Floats:
        """``[seed, block]``."""
        return self.overall[..., 0]

    @property
    def rmse(self) -> float:
        return float(self.rmse_by_block.mean())

    @property
    def drift_percent(self) -> float:
        """The change of the error from the first block to the last, in the mean over the runs."""
        first, *_, last = self.rmse_by_block.mean(axis=0)
        return float(100 * (last / first - 1))

    @property
    def diverged_runs(self) -> int:
        return sum(map(self.has_diverged, self.runs.values()))

    def has_diverged(self, run: RunScores) -> bool:
        """A free run is meant to be no better than the climate, so only its blow-up counts."""
        return run.has_blown_up if self.is_free_run else run.has_diverged
