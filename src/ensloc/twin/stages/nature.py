"""The model's climate, the true runs, and the observations of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ensloc.core.arrays import Floats, spans
from ensloc.core.errors import InputError
from ensloc.methods.column_samples import Parameters
from ensloc.twin.filter.geometry import Geometry, globe_geometry, ring_geometry
from ensloc.twin.grids import Ring
from ensloc.twin.interfaces import Model, Operator
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.own_parts import checked
from ensloc.twin.stages.jobs import Job, arrays_of
from ensloc.twin.stages.ledger import Ledger, one

_CLIMATE, _TRUTH, _ERRORS = range(3)  # streams of random numbers
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class World:
    """What all runs of the filter share. The strings are the keys of jobs."""

    climate: str
    truths: dict[int, str]  # by period
    observations: dict[int, str]
    operator: Operator
    geometry: Geometry
    deviations: Floats  # of each variable in the climate


def run_nature(design: Design, ledger: Ledger) -> tuple[str, dict[int, str]]:
    """The keys of the climate, and of each period's truth. Each has a spin-up of its own."""
    (model, identity), periods, seed = (
        design.truth,
        design.experiment.periods,
        design.experiment.seed,
    )

    def free_run(kind: str, name: str, stream: list[int], states: int, interval: int) -> Job:
        settings = {"model": identity, "seed": stream, "states": states, "interval": interval}
        return Job(
            kind, settings, partial(arrays_of, _free_run, model, name, stream, states, interval)
        )

    lead = periods.warm_up + periods.spin_up
    lengths = dict.fromkeys(design.training_periods, periods.training)
    lengths |= dict.fromkeys(design.verification_periods, periods.verification)
    least = periods.reference * design.uses_reference
    jobs = [
        free_run(
            "climate", "ensemble", [seed, _CLIMATE], design.climate_states, periods.climate_interval
        )
    ]
    jobs += [
        free_run("nature", "truth", [seed, _TRUTH, period], lead + max(length, least), 1)
        for period, length in lengths.items()
    ]
    climate, *truths = (record.id for record in ledger.follow("Nature", map(one, jobs)))
    return climate, dict(zip(lengths, truths, strict=True))


def observe(design: Design, ledger: Ledger, climate: str, truths: dict[int, str]) -> World:
    grid, states = design.grid, ledger.store.arrays(climate)["ensemble"]
    operator = design.operator(states)
    stations = np.asarray(operator.stations, np.int64)
    if isinstance(grid, Ring):
        is_direct = np.array_equal(_observed(operator, states)[..., 0], states)
        is_direct &= np.array_equal(stations, np.arange(grid.size))
        geometry = ring_geometry(grid, stations, is_direct=is_direct)
    else:
        geometry = globe_geometry(grid, stations, list(operator.kinds), design.reach)  # type: ignore[attr-defined]

    def job(period: int, truth: str) -> Job:
        stream = [design.experiment.seed, _ERRORS, period]
        settings = {
            "operator": design.observations,
            "climate": climate,
            "truth": truth,
            "seed": stream,
        }
        read = partial(ledger.store.arrays, truth)
        return Job(
            "observations", settings, partial(arrays_of, _with_errors, operator, read, stream)
        )

    records = ledger.follow("Observations", (one(job(*each)) for each in truths.items()))
    return World(
        climate,
        truths,
        {period: each.id for period, each in zip(truths, records, strict=True)},
        operator,
        geometry,
        _deviations(geometry, states),
    )


def _free_run(model: Model, name: str, stream: list[int], count: int, interval: int) -> Parameters:
    size, states = model.grid.size, []
    with np.errstate(all="ignore"):
        state = checked(model.start(np.random.default_rng(stream)), [(size,)], "The model's start")[
            np.newaxis
        ]
        for _ in range(count):
            for _ in range(interval):
                state = checked(model.forecast(state.copy()), [(1, size)], "The model's forecast")
            states.append(state[0])
    checked(model.forecast(np.array(states[:1] * 3)), [(3, size)], "The model's forecast")
    return {name: np.array(states)}


def _observed(operator: Operator, states: Floats) -> Floats:
    shape = len(states), len(operator.stations), len(operator.error_variances)
    shapes: list[tuple[int, ...]] = [shape[:2], shape] if shape[2] == 1 else [shape]
    return checked(operator.observe(states.copy()), shapes, "The operator's observe").reshape(shape)


def _with_errors(operator: Operator, read: partial[Parameters], stream: list[int]) -> Parameters:
    truth = read()["truth"]
    step = max(_VALUES_AT_ONCE // truth.shape[1], 1)
    values = np.concatenate([_observed(operator, truth[span]) for span in spans(len(truth), step)])
    return {
        "values": np.random.default_rng(stream).normal(values, np.sqrt(operator.error_variances))
    }


def _deviations(geometry: Geometry, states: Floats) -> Floats:
    variance = geometry.region_weights[0] @ states.var(axis=0, ddof=1, dtype=float).reshape(
        geometry.state.sites, -1
    )
    deviations = np.sqrt(
        np.bincount(geometry.variable_of, variance) / np.bincount(geometry.variable_of)
    )
    if not (deviations > 1e-9 * np.abs(states).max()).all():
        name = geometry.variables[int(deviations.argmin())]
        raise InputError(
            f"The model's {name} does not vary in its climate, so there is nothing for a filter "
            "to find. Choose settings that make it chaotic."
        )
    return np.asarray(deviations)
