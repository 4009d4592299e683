"""A run of the filter as a job: where it starts, what it reads, and what it leaves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.filter.cycling import CyclingFilter, FilterSettings, FilterState
from ensloc.twin.interfaces import Model
from ensloc.twin.stages.jobs import Outcome
from ensloc.twin.store.runs import RunStore


class Start(NamedTuple):
    """Some of the ``ensemble`` that another job has stored."""

    key: str
    members: list[int]


@dataclass(frozen=True)
class FilterWork:
    key: str
    filter: FilterSettings
    model: Model
    start: Start
    truth: str  # the keys of these jobs
    observations: str
    store: RunStore
    keeps_ensemble: bool

    def __call__(self) -> Outcome:
        """All of it in one go, as suits a cheap model."""
        progress, truth, observations = self.first_progress(), *self._given()
        cycling_filter = CyclingFilter(self.filter, progress)
        with np.errstate(all="ignore"):  # a run may blow up
            while not progress.is_over(self.filter):
                forecast = self.model.forecast(progress.ensemble)
                cycling_filter.analyse(
                    forecast, truth[progress.cycle], observations[progress.cycle]
                )
        return self.outcome(
            cycling_filter.finish(), self.store.add_priors(self.key, progress.priors)
        )

    def first_progress(self) -> FilterState:
        return FilterState.starting(
            self.filter, self.store.arrays(self.start.key)["ensemble"][self.start.members]
        )

    def analyse(self, progress: FilterState, forecast: Floats) -> FilterState:
        """One cycle, for a model whose forecasts are made elsewhere."""
        cycling_filter = CyclingFilter(self.filter, progress)
        with np.errstate(all="ignore"):
            cycling_filter.analyse(forecast, *(each[progress.cycle] for each in self._given()))
        return cycling_filter.finish()

    def outcome(self, progress: FilterState, priors: list[str]) -> Outcome:
        values = {
            "sums": progress.sums.tolist(),
            "counts": progress.counts.tolist(),
            "cycles": len(self.filter.scored),
        }
        arrays = progress.learnt | {"applied": progress.equivalent_localization.astype(np.float32)}
        return Outcome(
            values,
            arrays | ({"ensemble": progress.ensemble} if self.keeps_ensemble else {}),
            priors,
        )

    def _given(self) -> tuple[Floats, Floats]:
        return self.store.arrays(self.truth)["truth"], self.store.arrays(self.observations)[
            "values"
        ]
