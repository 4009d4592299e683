"""The first stage: free runs of the true model, for its climate and for each period's truth."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.interfaces import Model
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.user_components import checked_values
from ensloc.twin.stages.computation import Computation, ComputationResult
from ensloc.twin.stages.recipe import record_of
from ensloc.twin.stages.run import ExperimentRun

# Each follows the experiment's seed, to give independent streams of random numbers.
_CLIMATE_STREAM = 0
_TRUTH_STREAM = 1
ERROR_STREAM = 2


class NatureRuns(NamedTuple):
    """The keys under which the free runs are stored."""

    climate: str  # of ``ensemble[state, point]``: states that lie far apart in time
    truths: dict[int, str]  # by period, of ``truth[cycle, point]``


def run_nature(run: ExperimentRun) -> NatureRuns:
    """Make the climate and the truths. Each starts from a random state, so all are independent."""
    design = run.design
    periods = [*design.training_periods, *design.verification_periods]
    computations = [_climate(design), *(_truth(design, period) for period in periods)]
    climate, *truths = run.cache.follow("Nature", map(record_of, computations))
    truth_keys = {period: truth.id for period, truth in zip(periods, truths, strict=True)}
    return NatureRuns(climate.id, truth_keys)


def _climate(design: Design) -> Computation:
    seed = [design.experiment.seed, _CLIMATE_STREAM]
    interval = design.experiment.periods.climate_interval
    return _free_run(design, "climate", "ensemble", seed, design.climate_states, interval)


def _truth(design: Design, period: int) -> Computation:
    periods = design.experiment.periods
    length = design.scored_cycles(period)
    if design.uses_reference:
        length = max(length, periods.reference)
    cycles = periods.warm_up + periods.spin_up + length
    seed = [design.experiment.seed, _TRUTH_STREAM, period]
    return _free_run(design, "nature", "truth", seed, cycles, interval=1)


def _free_run(
    design: Design, kind: str, array_name: str, seed: list[int], count: int, interval: int
) -> Computation:
    """The computation of ``count`` states that lie ``interval`` cycles apart."""
    model, identity = design.true_model
    settings = {"model": identity, "seed": seed, "states": count, "interval": interval}
    work = partial(_integrate, model, array_name, seed, count, interval)
    return Computation(kind, settings, work)


def _integrate(
    model: Model, array_name: str, seed: list[int], count: int, interval: int
) -> ComputationResult:
    states = []
    with np.errstate(all="ignore"):  # values that are not finite get a message of their own
        start = model.start(np.random.default_rng(seed))
        state = checked_values(start, [(model.grid.size,)], "The model's start")[np.newaxis]
        for _ in range(count):
            for _ in range(interval):
                state = _checked_forecast(model, state)
            states.append(state[0])
    # The filter will hand the model several members at once.
    _checked_forecast(model, np.tile(states[0], (3, 1)))
    return ComputationResult(arrays={array_name: np.array(states)})


def _checked_forecast(model: Model, states: Floats) -> Floats:
    return checked_values(model.forecast(states.copy()), [states.shape], "The model's forecast")
