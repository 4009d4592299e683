"""One forecast model and ensemble size, and the jobs that can be asked for with them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ensloc.core.statistics.slabs import Reference
from ensloc.methods.column_samples import Parameters
from ensloc.twin.filter.cycling import FilterSettings, InflationChoice
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.filter.scoring import RunScores
from ensloc.twin.fits.priors import Priors, Snapshot
from ensloc.twin.fits.tapers import taper
from ensloc.twin.settings.design import TRAINING, Design
from ensloc.twin.settings.experiment import USUAL_INFLATION
from ensloc.twin.stages.filtering import FilterWork, Start
from ensloc.twin.stages.jobs import Job, arrays_of, key_of
from ensloc.twin.stages.ledger import Recipe, one
from ensloc.twin.stages.nature import World
from ensloc.twin.store.runs import RunRecord, RunStore


class Candidate(NamedTuple):
    """A localization to try."""

    identity: dict[str, Any]
    parameters: Parameters | None  # None leaves the observations out


class Tuned(NamedTuple):
    """A localization with its inflation, as training has chosen them."""

    candidate: Candidate
    inflation: InflationChoice
    training: RunRecord | None = None
    iterations: Sequence["Tuned"] = ()


@dataclass(frozen=True, eq=False)
class Case:
    design: Design
    world: World
    store: RunStore
    scenario: str
    members: int

    def scores(self, run: RunRecord) -> RunScores:
        sums, counts = (np.array(run.values[name]) for name in ("sums", "counts"))
        return RunScores(sums, counts, run.values["cycles"], self.world.deviations)

    def gc(self, half_width: float | None, vertical: float | None = None) -> Candidate:
        identity = {"half_width": half_width}
        if vertical:
            identity["vertical_half_width"] = vertical
        return Candidate(identity, fixed(taper(self.world.geometry, half_width, vertical)))

    def runs(
        self, settings: Sequence[Tuned], period: int = TRAINING, *, keep: bool = False
    ) -> Recipe[list[RunRecord]]:
        """From one ensemble. ``keep`` stores some priors, as training on a globe always does."""
        periods, start = self.design.experiment.periods, self._climate(period)
        if any(each.candidate.parameters for each in settings):
            start = yield from self._warm_up(period)
        is_training = period in self.design.training_periods
        length = periods.training if is_training else periods.verification
        keep = keep or (period == TRAINING and not self.design.is_ring)
        jobs = [self._run(each, period, start, periods.spin_up, length, keep) for each in settings]
        return (yield jobs)

    def cost(self, tuned: Tuned) -> float:
        assert tuned.training
        return self.scores(tuned.training).cost

    def own_priors(self, tuned: Tuned) -> Recipe[RunRecord]:
        return (yield from self.runs([tuned], keep=True))[0]

    def reference(self, period: int = TRAINING) -> Recipe[RunRecord]:
        """A run with a large ensemble, which all sizes share."""
        experiment = self.design.experiment
        large = replace(self, members=experiment.reference.members)
        start = yield from large._warm_up(period)
        job = large._run(self._broad(), period, start, 0, experiment.periods.reference, True)
        return (yield from one(job))

    def fit(
        self, name: str, run: RunRecord, fit: Callable[..., Parameters], **options: Any
    ) -> Recipe[tuple[str, Parameters | None]]:
        """The job's key, and what ``fit`` makes of the run's priors: None if there are none."""
        if not run.prior_files:
            return run.id, None
        work = partial(arrays_of, fit, self.priors(run), **options)
        record = yield from one(Job("fit", {"method": name, "run": run.id} | options, work))
        return record.id, self.store.arrays(record.id)

    def priors(self, run: RunRecord) -> Priors:
        """Without localization, a large ensemble's covariance has no sampling error to hold out."""
        read = partial(_snapshots, self.store, run)
        reference: Reference = "full" if self.design.is_ring else "held-out"
        return Priors(self.world.geometry, self.world.operator, read, reference)

    def _broad(self) -> Tuned:
        widest = None if self.design.is_ring else self.design.half_widths[-1]
        return Tuned(
            self.gc(self.design.experiment.reference.half_width or widest), USUAL_INFLATION
        )

    def _climate(self, period: int) -> Start:
        random = np.random.default_rng([self.design.experiment.seed, period])
        order = random.permutation(self.design.climate_states)
        return Start(self.world.climate, order[: self.members].tolist())

    def _warm_up(self, period: int) -> Recipe[Start]:
        """From the climate to the truth's neighbourhood; on a ring with the large ensemble."""
        experiment, own, setting = self.design.experiment, self, self._broad()
        if not experiment.periods.warm_up:
            return self._climate(period)
        if self.design.is_ring:
            own = replace(self, members=experiment.reference.members)
        elif self.members != experiment.reference.members:
            middle = self.design.half_widths[(len(self.design.half_widths) - 1) // 2]
            setting = Tuned(self.gc(middle, experiment.gc.vertical_half_widths[0]), USUAL_INFLATION)
        cycles = range(experiment.periods.warm_up)
        record = yield from one(
            own._job("warm-up", setting, period, own._climate(period), cycles, range(0), range(0))
        )
        return Start(record.id, list(range(self.members)))

    def _run(
        self, setting: Tuned, period: int, start: Start, spin_up: int, length: int, keep: bool
    ) -> Job:
        periods = self.design.experiment.periods
        cycles = range(periods.warm_up, periods.warm_up + spin_up + length)
        scored = cycles[spin_up:]
        kept = scored[:: -(-length // periods.snapshots)] if keep else range(0)
        start = start if setting.candidate.parameters else self._climate(period)
        return self._job("filter", setting, period, start, cycles, scored, kept)

    def _job(
        self,
        kind: str,
        setting: Tuned,
        period: int,
        start: Start,
        cycles: range,
        scored: range,
        kept: range,
    ) -> Job:
        world, (model, identity) = self.world, self.design.scenarios[self.scenario]
        rotation, inflation = self.design.experiment.rotation, setting.inflation
        settings = {
            "model": identity,
            "members": self.members,
            "localization": setting.candidate.identity,
            "inflation": {inflation.kind: inflation.value},
            "rotation": rotation,
            "start": start.key,
            "truth": world.truths[period],
            "observations": world.observations[period],
            "cycles": [cycles.start, scored.start, cycles.stop],
            "priors_every": kept.step if kept else None,
        } | ({} if self.design.is_ring else {"reach": self.design.reach})
        filter = FilterSettings(
            world.geometry,
            world.operator,
            world.deviations,
            setting.candidate.parameters,
            inflation,
            rotation,
            cycles,
            scored,
            kept,
        )
        given = world.truths[period], world.observations[period]
        key, keeps_ensemble = key_of(kind, settings), kind == "warm-up"
        work = FilterWork(key, filter, model, start, *given, self.store, keeps_ensemble)
        return Job(kind, settings, work)


def _snapshots(store: RunStore, run: RunRecord) -> Iterator[Snapshot]:
    truth = store.arrays(run.key["truth"])["truth"]
    return (Snapshot(cycle, states, truth[cycle]) for cycle, states in store.priors(run))
