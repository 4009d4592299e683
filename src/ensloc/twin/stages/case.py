"""A case is one forecast model with one ensemble size. It makes the runs and fits of its filter."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from ensloc.core.statistics.slabs import Reference
from ensloc.methods.column_samples import Parameters
from ensloc.twin.filter.cycling import FilterSettings, InflationChoice
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.filter.scoring import RunScores
from ensloc.twin.fits.priors import Priors, Snapshot
from ensloc.twin.fits.tapers import taper
from ensloc.twin.settings.design import FIRST_TRAINING_PERIOD, Design
from ensloc.twin.settings.experiment import USUAL_INFLATION
from ensloc.twin.stages.computation import Computation, ComputationResult
from ensloc.twin.stages.filtering import FilterWork, FirstEnsemble
from ensloc.twin.stages.observations import ObservedNature
from ensloc.twin.stages.recipe import Recipe, record_of
from ensloc.twin.store.runs import RunRecord, RunStore

Fit = Callable[..., Parameters]  # takes a run's ``Priors``, and options by name


class Candidate(NamedTuple):
    """A localization to try."""

    identity: dict[str, Any]  # plain values that tell it from all others, for the keys of its runs
    parameters: Parameters | None  # None leaves the observations out


class Setup(NamedTuple):
    """A localization with an inflation."""

    candidate: Candidate
    inflation: InflationChoice
    training_run: RunRecord | None = None  # on the first training period, if tuning has made one
    iterations: Sequence["Setup"] = ()  # those that led to it, if it was iterated
    notes: Sequence[str] = ()  # on what training has chosen, for the method's description


class _RunCycles(NamedTuple):
    """Cycles of a nature run."""

    cycles: range  # that the filter goes through
    scored: range = range(0)
    kept: range = range(0)  # whose priors are stored


@dataclass(frozen=True, eq=False)
class Case:
    design: Design
    nature: ObservedNature
    store: RunStore
    scenario: str
    members: int

    # Localizations that need no run

    def taper(self, half_width: float | None, vertical: float | None = None) -> Candidate:
        """Gaspari–Cohn with these half-widths. None leaves that direction unlocalized."""
        identity = {"half_width": half_width}
        if vertical:
            identity["vertical_half_width"] = vertical
        return Candidate(identity, fixed(taper(self.nature.geometry, half_width, vertical)))

    def untrained(self) -> Candidate:
        """No localization, for a method whose run blew up before it could learn anything."""
        return Candidate({"untrained": True}, self.taper(None).parameters)

    # Runs of the filter

    def filter_runs(
        self,
        setups: Sequence[Setup],
        period: int = FIRST_TRAINING_PERIOD,
        *,
        keep_priors: bool = False,
    ) -> Recipe[list[RunRecord]]:
        """Run each setup through the period, all from the same warmed-up ensemble."""
        if period == FIRST_TRAINING_PERIOD and not self.design.is_ring:
            keep_priors = True  # a globe's run is too costly to repeat if a fit wants them later
        spin_up = self.design.experiment.periods.spin_up
        schedule = self._schedule(spin_up, self.design.scored_cycles(period), keep_priors)
        from_climate = self._climate_ensemble(period)
        warmed_up = from_climate
        if any(setup.candidate.parameters for setup in setups):
            warmed_up = yield from self._warm_up(period)
        computations = []
        for setup in setups:
            # A free run must know nothing of the observations, not even through the warm-up.
            ensemble = warmed_up if setup.candidate.parameters else from_climate
            computations.append(self._computation("filter", setup, period, ensemble, schedule))
        return (yield computations)

    def run_with_priors(self, setup: Setup) -> Recipe[RunRecord]:
        """The setup's run on the first training period, with priors that a fit can learn from."""
        (run,) = yield from self.filter_runs([setup], keep_priors=True)
        return run

    def reference_run(self, period: int = FIRST_TRAINING_PERIOD) -> Recipe[RunRecord]:
        """A run of the large ensemble, with its priors. All ensemble sizes share it."""
        large = self._with_large_ensemble()
        ensemble = yield from large._warm_up(period)
        length = self.design.experiment.periods.reference
        schedule = self._schedule(0, length, keep_priors=True)
        setup = self._reference_setup()
        computation = large._computation("filter", setup, period, ensemble, schedule)
        return (yield from record_of(computation))

    # What a run has left

    def scores(self, run: RunRecord) -> RunScores:
        sums = np.array(run.values["sums"])
        counts = np.array(run.values["counts"])
        return RunScores(sums, counts, run.values["cycles"], self.nature.climate_deviations)

    def training_scores(self, setup: Setup) -> RunScores:
        assert setup.training_run
        return self.scores(setup.training_run)

    def cost(self, setup: Setup) -> float:
        """What tuning minimizes, on the first training period."""
        return self.training_scores(setup).cost

    def priors(self, run: RunRecord) -> Priors:
        # A ring's large ensemble is as good as the truth. A globe's is too small for that, so a
        # subsample is compared only with the other members.
        reference: Reference = "full" if self.design.is_ring else "held-out"
        read = partial(_snapshots, self.store, run)
        length = self.store.count_priors(run)
        return Priors(self.nature.geometry, self.nature.operator, read, length, reference)

    def fitted(
        self, name: str, run: RunRecord, fit: Fit, **options: Any
    ) -> Recipe[Candidate | None]:
        """What ``fit`` makes of the run's priors, or None if the run blew up before it kept any.

        The name and the options stand for the fit in its key.
        """
        if not run.prior_files:
            return None
        settings = {"method": name, "run": run.id} | options
        work = partial(_fit, fit, self.priors(run), options)
        record = yield from record_of(Computation("fit", settings, work))
        return Candidate({"fit": record.id}, self.store.arrays(record.id))

    # How a run is set up

    def _with_large_ensemble(self) -> "Case":
        return replace(self, members=self.design.experiment.reference.members)

    def _reference_setup(self) -> Setup:
        half_width = self.design.experiment.reference.half_width or self.design.bounding_half_width
        return Setup(self.taper(half_width), USUAL_INFLATION)

    def _climate_ensemble(self, period: int, error: float = 1) -> FirstEnsemble:
        random = np.random.default_rng([self.design.experiment.seed, period])
        order = random.permutation(self.design.climate_states)
        count = self.members if error == 1 else self.members + 1
        return FirstEnsemble(self.nature.runs.climate, order[:count].tolist(), error)

    def _warm_up(self, period: int) -> Recipe[FirstEnsemble]:
        """Bring an ensemble from the climate to the truth."""
        cycles = self.design.experiment.periods.warm_up
        if not cycles:
            return self._climate_ensemble(period)
        case = replace(self, members=self.design.warm_up_members(self.members))
        setup = case._warm_up_setup()
        error = self.design.experiment.periods.first_error
        ensemble = case._climate_ensemble(period, error)
        # No truth is stored from before the first cycle.
        schedule = _RunCycles(range(0 if error == 1 else 1, cycles))
        computation = case._computation("warm-up", setup, period, ensemble, schedule)
        record = yield from record_of(computation)
        return FirstEnsemble(record.id, list(range(self.members)))

    def _warm_up_setup(self) -> Setup:
        experiment = self.design.experiment
        if self.members == experiment.reference.members:
            return self._reference_setup()
        middle = median_low(self.design.half_widths)
        candidate = self.taper(middle, experiment.gc.vertical_half_widths[0])
        return Setup(candidate, USUAL_INFLATION)

    def _schedule(self, spin_up: int, length: int, keep_priors: bool) -> _RunCycles:
        """After the warm-up: ``spin_up`` cycles, and then ``length`` that are scored."""
        periods = self.design.experiment.periods
        cycles = range(periods.warm_up, periods.warm_up + spin_up + length)
        scored = cycles[spin_up:]
        if not keep_priors:
            return _RunCycles(cycles, scored)
        interval = ceil(length / periods.snapshots)
        return _RunCycles(cycles, scored, kept=scored[::interval])

    def _computation(
        self,
        kind: str,
        setup: Setup,
        period: int,
        first_ensemble: FirstEnsemble,
        schedule: _RunCycles,
    ) -> Computation:
        model, model_identity = self.design.scenarios[self.scenario]
        rotation = self.design.experiment.rotation
        truth_key = self.nature.runs.truths[period]
        observations_key = self.nature.observations[period]
        settings = {
            "model": model_identity,
            "members": self.members,
            "localization": setup.candidate.identity,
            "inflation": {setup.inflation.kind: setup.inflation.value},
            "rotation": rotation,
            "start": first_ensemble.key,
            "truth": truth_key,
            "observations": observations_key,
            "cycles": [schedule.cycles.start, schedule.scored.start, schedule.cycles.stop],
            "priors_every": schedule.kept.step if schedule.kept else None,
        }
        if not self.design.is_ring:
            settings["reach"] = self.design.reach
        if first_ensemble.error < 1:
            settings["first_error"] = first_ensemble.error
        localization = setup.candidate.parameters
        if localization and "corrects" in localization:
            if self.design.keeps_first_rules:  # whose inflation saw the corrected correlations
                localization = dict(localization)
                del localization["corrects"]
            elif setup.inflation.kind == "adaptive":
                settings["inflation_sees"] = "raw correlations"
        filter_settings = FilterSettings(
            geometry=self.nature.geometry,
            operator=self.nature.operator,
            climate=self.nature.climate_deviations,
            localization=localization,
            inflation=setup.inflation,
            rotation=rotation,
            cycles=schedule.cycles,
            scored=schedule.scored,
            kept=schedule.kept,
        )
        work = FilterWork(
            filter_settings,
            model,
            first_ensemble,
            truth_key,
            observations_key,
            self.store,
            keeps_ensemble=kind == "warm-up",
        )
        return Computation(kind, settings, work)


def _fit(fit: Fit, priors: Priors, options: dict[str, Any]) -> ComputationResult:
    return ComputationResult(arrays=fit(priors, **options))


def _snapshots(store: RunStore, run: RunRecord) -> Iterator[Snapshot]:
    truth = store.arrays(run.key["truth"])["truth"]
    for cycle, states in store.priors(run):
        yield Snapshot(cycle, states, truth[cycle])
