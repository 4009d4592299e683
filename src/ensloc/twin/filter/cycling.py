"""One run of the filter, a cycle at a time, so that it can be stopped and moved between workers."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.column_samples import Parameters
from ensloc.twin.filter.eakf import Inflation, assimilate
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.filter.localizers import localizer_for
from ensloc.twin.filter.packing import Packed, in_lanes, measure, pack, rotate, unpack
from ensloc.twin.interfaces import Operator

BLOCKS = 4  # of time, into which a run's scored cycles are cut
MEASURES = ("rmse", "spread", "prior_rmse", "prior_spread")

_DAMPING = 0.9
_BLOWN_UP = 10  # times the climate's standard deviation


class InflationChoice(NamedTuple):
    kind: Literal["fixed", "adaptive"]
    value: float  # the factor on the variance, or the standard deviation of its prior

    def __str__(self) -> str:
        return f"{self.kind} {self.value:g}"


@dataclass(frozen=True)
class FilterSettings:
    """All that stays the same through a run."""

    geometry: Geometry
    operator: Operator
    climate: Floats  # each variable's standard deviation
    localization: Parameters | None  # None for a run without observations
    inflation: InflationChoice
    rotation: bool
    cycles: range  # of the nature run
    scored: range
    kept: range  # the cycles whose priors are wanted


@dataclass
class FilterState:
    """All that changes."""

    cycle: int  # the next
    ensemble: Floats  # [member, point]
    inflation: Floats
    sums: Floats  # [block, measure, region, variable]
    counts: Floats  # [block]
    applied: Floats  # [2, subset]: Σ r × corrected r, and Σ r²
    has_blown_up: bool = False
    learnt: Parameters = field(default_factory=dict)
    priors: dict[int, Floats] = field(default_factory=dict)  # by cycle; yet to be stored

    @classmethod
    def starting(cls, filter: FilterSettings, ensemble: Floats) -> Self:
        geometry, (kind, value) = filter.geometry, filter.inflation
        ensemble = ensemble if ensemble.dtype == np.float32 else ensemble.astype(np.float64)
        inflation = np.full(
            (geometry.state.sites, geometry.state.fields), value if kind == "fixed" else 1
        )
        return cls(
            cycle=filter.cycles.start,
            ensemble=ensemble,
            inflation=in_lanes(inflation.astype(ensemble.dtype), 1),
            sums=np.zeros((BLOCKS, len(MEASURES), len(geometry.regions), len(geometry.variables))),
            counts=np.zeros(BLOCKS),
            applied=np.zeros((2, len(geometry.distance))),
        )

    def is_over(self, filter: FilterSettings) -> bool:
        return self.has_blown_up or self.cycle == filter.cycles.stop

    @property
    def equivalent_localization(self) -> Floats:
        """The one factor per subset that is nearest to what was done. NaN if nothing was."""
        return ratio(*self.applied)


class CyclingFilter:
    """Takes a run through some cycles. ``finish`` completes its progress."""

    def __init__(self, filter: FilterSettings, progress: FilterState) -> None:
        self._filter, self._progress, geometry = filter, progress, filter.geometry
        members, dtype = len(progress.ensemble), progress.ensemble.dtype
        self._state, self._observed = (
            Packed.empty(side.sites, side.fields, members, dtype) for side in geometry.sides
        )
        self._localizer = filter.localization and localizer_for(
            geometry, filter.localization | progress.learnt, members, dtype
        )
        self._unscaled = np.ones_like(self._observed.mean)
        self._errors = np.resize(
            np.asarray(filter.operator.error_variances, float), geometry.observed.fields
        )
        self._floors = np.where(geometry.never_negative, 0, -np.inf)
        self._measures = np.zeros(progress.sums.shape[1:])

    def analyse(self, forecast: Floats, truth: Floats, observations: Floats) -> None:
        """One cycle. A run that has blown up is marked, and stays as it was."""
        filter, progress, geometry = self._filter, self._progress, self._filter.geometry
        states = np.array(forecast, progress.ensemble.dtype, order="C")
        values = states.reshape(len(states), geometry.state.sites, -1)
        inflation = self._inflation()
        pack(values, inflation.applied, self._state)
        if not self._measure(truth, self._measures[2:]):
            return
        prior = states.astype(np.float32) if progress.cycle in filter.kept else None
        if self._localizer:
            self._assimilate(states, observations, inflation)
        if not self._measure(truth, self._measures[:2]):
            return
        if filter.rotation:
            rotate(self._state, progress.cycle)
        unpack(self._state, self._floors, values)
        if prior is not None:
            progress.priors[progress.cycle] = prior
        if progress.cycle in filter.scored:
            block = BLOCKS * (progress.cycle - filter.scored.start) // len(filter.scored)
            progress.sums[block] += self._measures
            progress.counts[block] += 1
        progress.ensemble, progress.cycle = states, progress.cycle + 1

    def finish(self) -> FilterState:
        geometry = self._filter.geometry
        if not self._localizer:
            return self._progress
        for row in range(2):
            by_side = [
                rule.applied[row].reshape(*side.subsets.shape[:2], -1)[..., : side.fields]
                for rule, side in zip(self._localizer.rules, geometry.sides, strict=True)
            ]
            self._progress.applied[row] += geometry.totals(by_side)
        return self._progress

    def _inflation(self) -> Inflation:
        mean, (kind, value) = self._progress.inflation, self._filter.inflation
        if kind == "adaptive":
            mean[...] = 1 + _DAMPING * (mean - 1)
        return Inflation(mean, np.sqrt(mean), float(value) if kind == "adaptive" else 0.0)

    def _assimilate(self, states: Floats, observations: Floats, inflation: Inflation) -> None:
        assert self._localizer
        geometry, localizer = self._filter.geometry, self._localizer
        shape = geometry.observed.sites, geometry.observed.fields
        observed = np.array(self._filter.operator.observe(states), states.dtype, order="C")
        pack(observed.reshape(-1, *shape), self._unscaled, self._observed)
        localizer.look_at(states, observed)
        on_state, on_observed = localizer.rules
        assimilate(
            self._state,
            self._observed,
            observations.reshape(shape),
            self._errors,
            geometry.station_regions,
            on_state,
            on_observed,
            localizer.curves,
            inflation,
        )
        self._progress.learnt = localizer.learn()

    def _measure(self, truth: Floats, out: Floats) -> bool:
        geometry = self._filter.geometry
        measure(
            self._state,
            truth.reshape(geometry.state.sites, -1),
            geometry.region_weights,
            geometry.variable_of,
            out,
        )
        self._progress.has_blown_up = not (out[:, 0] <= _BLOWN_UP * self._filter.climate).all()
        return not self._progress.has_blown_up
