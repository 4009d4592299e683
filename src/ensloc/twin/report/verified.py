"""What verification has measured of one method."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ensloc.core.arrays import Floats
from ensloc.twin.filter.scoring import RunScores, replicates


class CaseLabel(NamedTuple):
    """The forecast model and the ensemble size with which methods are compared."""

    scenario: str
    members: int


class Iteration(NamedTuple):
    """One step in the training of an iterated method."""

    factors: Floats  # [region, subset]
    training_rmse: float  # NaN if it needed no training run


@dataclass(frozen=True)
class VerifiedMethod:
    """One method in one case. A replicate is a seed, or a block of time if there is one seed."""

    name: str
    description: str
    case: CaseLabel
    is_chosen: bool  # or else it is the baseline at another of its half-widths
    is_free_run: bool
    is_untrained: bool  # because the run that it was to learn from blew up
    half_width: float | None
    vertical_half_width: float | None
    inflation: str
    training_rmse: float
    runs: dict[str, RunScores]  # one for each seed, by its key
    applied: Floats  # [subset]: the equivalent localization
    correlation_rmsd: float
    iterations: Sequence[Iteration]

    @cached_property
    def overall(self) -> Floats:
        """``[replicate, measure]``."""
        return replicates([run.overall for run in self.runs.values()])

    @cached_property
    def by_variable(self) -> Floats:
        """``[replicate, measure, region, variable]``."""
        return replicates([run.by_block for run in self.runs.values()])

    @property
    def rmse_replicates(self) -> Floats:
        return self.overall[:, 0]

    @property
    def rmse(self) -> float:
        return float(self.rmse_replicates.mean())

    @property
    def diverged_runs(self) -> int:
        return sum(map(self.has_diverged, self.runs.values()))

    def has_diverged(self, run: RunScores) -> bool:
        """A free run is meant to be no better than the climate, so only its blow-up counts."""
        return run.has_blown_up if self.is_free_run else run.has_diverged
