"""A preset's model and filter, without the experiment around them, and trials on their priors."""

import pickle
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ensloc.core.vertical import PRESSURE
from ensloc.readers.observations import observation_table
from ensloc.study.diagnoses.trials.cycle.sampling import Sampler, Stations
from ensloc.study.diagnoses.trials.networks.network import Network, observation_types
from ensloc.study.diagnoses.trials.networks.places import Places
from ensloc.study.diagnoses.trials.settings import AnalysisKeys, ProfileKeys
from ensloc.twin.filter.cycling import CyclingFilter, FilterSettings, FilterState
from ensloc.twin.filter.geometry import globe_geometry, ring_geometry
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.fits.tapers import taper
from ensloc.twin.grids import Ring
from ensloc.twin.settings.experiment import load_experiment
from ensloc.verification.trials.design import design_trials, prior_size
from ensloc.verification.trials.patch import BLOCKS, Patch, Points
from ensloc.verification.trials.trial import Scales

TRAINING = 0  # the period whose priors are tuned on; the later ones score
MOST_SNAPSHOTS = 200


class Run(NamedTuple):
    rmse: float  # in the climate's standard deviations, averaged over the variables
    priors: dict  # by cycle
    last: np.ndarray  # the ensemble


@dataclass(frozen=True)
class Testbed:
    preset: str
    members: int
    seed: int
    folder: Path  # in which finished runs are kept

    @cached_property
    def experiment(self):
        return load_experiment(self.preset)

    @cached_property
    def model(self):
        return self.experiment.model.build()

    @cached_property
    def forecast_model(self):
        """The filter's, which a preset's scenario may make wrong."""
        changes = next(iter(self.experiment.scenarios.values()), None)
        return self.experiment.model.model_copy(update=changes).build() if changes else self.model

    @property
    def is_ring(self):
        return isinstance(self.model.grid, Ring)

    @cached_property
    def operator(self):
        return self.experiment.observations.build(self.model.grid, self.climate)

    @cached_property
    def climate(self):
        interval = self.experiment.periods.climate_interval
        return self.kept("climate", lambda: self._free_run([self.seed], self.members, interval))

    def nature(self, period):
        periods = self.experiment.periods
        cycles = periods.warm_up + periods.spin_up + max(periods.training, periods.verification)
        return self.kept(f"nature {period}", lambda: self._free_run([self.seed, 1, period], cycles))

    def run(self, period, half_widths, inflation):
        name = f"run {period} {half_widths} {inflation}"
        return self.kept(name, lambda: self.run_anew(period, half_widths, inflation))

    def run_anew(self, period, half_widths, inflation, snapshots=MOST_SNAPSHOTS):
        """From the truth's neighbourhood. Those of the training period keep their priors."""
        periods = self.experiment.periods
        length = periods.training if period == TRAINING else periods.verification
        cycles = range(periods.warm_up, periods.warm_up + periods.spin_up + length)
        scored = cycles[periods.spin_up :]
        kept = scored[:: -(-length // snapshots)] if period == TRAINING else range(0)
        start = self._warmed_up(period)
        return self._cycle(period, start, half_widths, inflation, cycles, scored, kept)

    def trials(self, run, has_truth):
        """The design and the scales of trials on a run's priors. The last fifth verifies."""
        truths = self.nature(TRAINING)
        make = self._ring_patches if self.is_ring else self._globe_patches
        cycles = [
            make(cycle, states, truths[cycle] if has_truth else None)
            for cycle, states in run.priors.items()
        ]
        training = range(len(cycles) - len(cycles) // 5)
        size = prior_size(None, self.members, has_truth=has_truth)
        priors = np.array(list(run.priors.values()))[training]
        variance = priors.var(axis=1, ddof=1).mean(axis=0)
        if self.is_ring:
            scales = Scales(np.sqrt(self.operator.error_variances), np.sqrt([[variance.mean()]]))
        else:
            by_field = np.average(self._columns(variance), axis=0, weights=self.model.grid.areas)
            errors = np.array([each.error for each in self._network.types])
            scales = Scales(errors, np.sqrt(by_field))
        return design_trials(cycles, training, size, self.seed), scales

    def observation_table(self, half_widths, inflation):
        """Of all analyses of a training run on the ring, which are an hour apart."""
        priors = self.run_anew(
            TRAINING, half_widths, inflation, self.experiment.periods.training
        ).priors
        cycles = np.array(list(priors))
        size = self.model.grid.size
        return observation_table(
            type_names=["x"],
            type=0,
            value=self._observations(TRAINING)[cycles].ravel(),
            error=np.sqrt(self.operator.error_variances[0]),
            latitude=0,
            longitude=np.tile(360 * np.arange(size) / size, len(cycles)),
            time=np.repeat(cycles, size).astype("datetime64[h]"),
            prior=np.hstack(list(priors.values())).T,
            ring_length=size,
        )

    def kept(self, name, compute):
        file = self.folder / f"{self.preset} {self.members} {self.seed} {name}.pickle"
        if not file.exists():
            file.write_bytes(pickle.dumps(compute()))
        return pickle.loads(file.read_bytes())

    def _free_run(self, seed, count, interval=1):
        state = self.model.start(np.random.default_rng(seed))[np.newaxis]
        states = []
        for step in range(1, count * interval + 1):
            state = self.model.forecast(state)
            if step % interval == 0:
                states.append(state[0])
        return np.array(states)

    def _warmed_up(self, period):
        first = self.experiment.periods.warm_up
        if self.is_ring:
            noise = np.random.default_rng([self.seed, 2, period]).normal(0, 0.3, self.climate.shape)
            return self.nature(period)[first - 1] + noise

        def cycle():
            gc, inflation = self.experiment.gc, self.experiment.inflation.choices[0]
            half_widths = np.median(gc.half_widths), gc.vertical_half_widths[0]
            cycles = range(first)
            return self._cycle(period, self.climate, half_widths, inflation, cycles, cycles, ())

        return self.kept(f"warm-up {period}", cycle).last

    def _observations(self, period):
        random = np.random.default_rng([self.seed, 3, period])
        exact = self.operator.observe(self.nature(period))
        return random.normal(exact, np.sqrt(self.operator.error_variances))

    def _cycle(self, period, start, half_widths, inflation, cycles, scored, kept):
        grid, operator, truths = self.model.grid, self.operator, self.nature(period)
        observations = self._observations(period)
        if self.is_ring:
            geometry = ring_geometry(grid, operator.stations, is_direct=True)
        else:
            geometry = globe_geometry(grid, operator.stations, operator.kinds, 2 * half_widths[0])
        variance = self.climate.var(axis=0, ddof=1).reshape(-1, len(geometry.variable_of)).mean(0)
        count = np.bincount(geometry.variable_of)
        deviations = np.sqrt(np.bincount(geometry.variable_of, variance) / count)
        localization = fixed(taper(geometry, *half_widths))
        rotation = self.experiment.rotation
        settings = FilterSettings(
            geometry, operator, deviations, localization, inflation, rotation, cycles, scored, kept
        )
        state = FilterState.starting(settings, start)
        cycling = CyclingFilter(settings, state)
        with np.errstate(all="ignore"):  # a run may blow up
            while not state.is_over(settings):
                forecast = self.forecast_model.forecast(state.ensemble)
                cycling.analyse(forecast, truths[state.cycle], observations[state.cycle])
        if state.has_blown_up:
            return Run(np.inf, state.priors, state.ensemble)
        rmse = np.mean(state.sums[:, 0, 0].sum(axis=0) / state.counts.sum() / deviations)
        return Run(float(rmse), state.priors, state.ensemble)

    def _ring_patches(self, cycle, states, truth):
        size = self.model.grid.size
        site, zeros = np.arange(size), np.zeros(size, int)
        points = Points(site, np.zeros(size), zeros, zeros)
        steps = np.abs(site[:, np.newaxis] - site)
        patch = Patch(
            distances=np.minimum(steps, size - steps).astype(float),
            observed=points,
            operator=csr_array(np.eye(size)),
            observations=points,
            observation_type=zeros,
            verifying=points,
            block=site * BLOCKS // size,
            members=np.tile(states, 2),
            truth=None if truth is None else np.tile(truth, 2),
        )
        return [patch]

    def _globe_patches(self, cycle, states, truth):
        """As a study draws them, from the preset's own stations."""
        grid = self.model.grid
        places = Places(grid.latitude, grid.longitude)
        sampler = Sampler(places, [self._network], len(self.model.variables), self._levels)
        columns = np.unique(self.operator.stations)
        stations = Stations(columns, np.zeros(len(columns), int))
        random = np.random.default_rng([self.seed, cycle])
        patches = []
        for outline in sampler.outlines(stations, AnalysisKeys().patch_observations, random):
            points = sampler.points_of(outline)
            members = self._columns(states)[:, *points]
            true = None if truth is None else self._columns(truth)[*points]
            patches.append(sampler.patch(outline, members, true))
        return patches

    def _columns(self, states):
        """As [..., column, variable, level], without the surface pressure."""
        by_field = states.reshape(*states.shape[:-1], -1, len(self.model.grid.fields))[..., :-1]
        return by_field.reshape(*by_field.shape[:-1], len(self.model.variables), -1)

    @cached_property
    def _levels(self):
        return PRESSURE.levels([level for name, level in self.model.grid.fields if name == "T"])

    @cached_property
    def _network(self):
        errors = self.experiment.observations.errors
        levels = tuple(self._levels.values)
        keys = ProfileKeys(kind="profiles", variables=tuple(errors), levels=levels, errors=errors)
        types = observation_types(keys, "", list(self.model.variables), self._levels)
        return Network("", types, None, None)
