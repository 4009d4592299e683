"""Draw a cycle's patches, and read the members' values at their points."""

from functools import partial
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest

from ensloc.core.arrays import Floats, Integers, ratio
from ensloc.core.cycles import readable
from ensloc.core.errors import InputError
from ensloc.core.statistics.anomalies import SMALLEST_SPREAD
from ensloc.readers.levels import StudyLevels
from ensloc.readers.truth import Truth, TruthError
from ensloc.study.diagnoses.elf.collect import open_truth
from ensloc.study.diagnoses.inputs import CycleInput
from ensloc.study.diagnoses.trials.networks import networks_of
from ensloc.study.diagnoses.trials.places import Places, checked_places
from ensloc.study.diagnoses.trials.sample import CycleSample
from ensloc.study.diagnoses.trials.sampling import GridPoints, Sampler
from ensloc.study.diagnoses.trials.settings import MOST_MEMBERS, AnalysisKeys
from ensloc.study.store.ensemble import EnsembleStore

_MOST_KEPT_MEMBERS = MOST_MEMBERS + 32  # with some to be the truth


class _SlabRequest(NamedTuple):
    slab: slice
    points: GridPoints  # within it
    verifying_columns: Integers


class _SlabValues(NamedTuple):
    members: Floats  # [member, point]
    variance: Floats  # [2, variable, level]: its sum over the verifying columns, and their count


def draw_sample(cycle: CycleInput, keys: AnalysisKeys) -> CycleSample:
    variables = cycle.state.correlated
    levels = cycle.state.vertical
    places = _places_with_values(cycle)
    networks = networks_of(keys, variables, levels, cycle.study.resolve)
    sampler = Sampler(places, networks, len(variables), levels)
    seed = xxh3_64_intdigest(f"{cycle.study.sampling.seed}/{cycle.lineage.cycle}".encode())
    random = np.random.default_rng(seed)

    stations = sampler.stations(random)
    outlines = sampler.outlines(stations, keys.patch_observations, random)
    by_patch = [sampler.points_of(outline) for outline in outlines]
    points = GridPoints(*map(np.concatenate, zip(*by_patch, strict=True)))
    verifying_columns = np.unique(
        np.concatenate([outline.verifying.column for outline in outlines])
    )
    kept = random.permutation(len(cycle.lineage.members))[:_MOST_KEPT_MEMBERS]
    members, variance = _read_members(cycle, points, verifying_columns, kept)
    truth = _read_truth(cycle, points) if cycle.study.input.truth else None

    patches = []
    first = 0
    for outline, its_points in zip(outlines, by_patch, strict=True):
        span = slice(first, first + len(its_points.column))
        first = span.stop
        patch = sampler.patch(outline, members[:, span], None if truth is None else truth[span])
        if patch is not None:
            patches.append(patch)
    if truth is not None and not np.isfinite(truth).any():
        raise TruthError(
            f"input.truth has no values where the trials of {readable(cycle.lineage.cycle)} need "
            "them. Check its levels and its missing values."
        )
    if not patches:
        raise InputError(
            f"{cycle.lineage.inputs[0].path}: the ensemble has no values with a spread where "
            "analysis.observations observes it. Choose other stations, levels or variables."
        )
    counts = np.bincount(stations.network, minlength=len(networks))
    return CycleSample(patches, variance, counts, min(outline.radius for outline in outlines))


def _places_with_values(cycle: CycleInput) -> Places:
    """A masked column counts as outside the domain."""
    ensemble = cycle.ensemble(cycle.state.correlated)
    [has_values] = cycle.map(EnsembleStore.has_values, [ensemble])
    location = ensemble.location()
    return checked_places({name: np.where(has_values, location[name], np.nan) for name in location})


def _read_members(
    cycle: CycleInput, points: GridPoints, verifying_columns: Integers, kept: Integers
) -> tuple[Floats, Floats]:
    """``[member, point]``, and the mean variance by variable and level."""
    ensemble = cycle.ensemble(cycle.state.correlated)
    tasks = []
    indices = []
    for slab in ensemble.slabs():
        within = np.flatnonzero((slab.start <= points.column) & (points.column < slab.stop))
        if within.size:
            first, last = np.searchsorted(verifying_columns, (slab.start, slab.stop))
            its_points = GridPoints(*(array[within] for array in points))
            tasks.append(_SlabRequest(slab, its_points, verifying_columns[first:last]))
            indices.append(within)
    results = list(cycle.map(partial(_read_slab, ensemble=ensemble, kept=kept), tasks))
    members = np.concatenate([result.members for result in results], axis=1)
    total, count = np.sum([result.variance for result in results], axis=0)
    return members[:, np.argsort(np.concatenate(indices))], ratio(total, count)


def _read_slab(task: _SlabRequest, ensemble: EnsembleStore, kept: Integers) -> _SlabValues:
    fields = ensemble.read(task.slab)
    points = task.points._replace(column=task.points.column - task.slab.start)
    columns = np.array([field[..., task.verifying_columns - task.slab.start] for field in fields])
    variance = np.var(columns - columns[:, :1], axis=1, ddof=1, dtype=np.float64)
    varies = variance >= SMALLEST_SPREAD**2
    sums = np.array([np.sum(variance, axis=-1, where=varies), varies.sum(axis=-1)])
    return _SlabValues(_at_points(fields, points)[kept], sums)


def _read_truth(cycle: CycleInput, points: GridPoints) -> Floats:
    """The ELF, which is on whenever there is a truth, checks its files and notices a change."""
    inventory = cycle.store.inventory()
    columns, column_of_point = np.unique(points.column, return_inverse=True)
    positions = cycle.ensemble(cycle.state.correlated).positions()[columns]
    read = partial(_read_columns, positions=positions, levels=cycle.state.levels)
    [fields] = cycle.map(read, [open_truth(cycle.study, cycle.state, inventory)])
    by_label = dict(zip(inventory.variables, fields, strict=True))
    in_order = [by_label[label] for label in cycle.state.correlated]
    return np.asarray(_at_points(in_order, points._replace(column=column_of_point))[0])


def _read_columns(truth: Truth, positions: Integers, levels: StudyLevels) -> list[Floats]:
    return truth.read(positions, levels)


def _at_points(fields: list[Floats], points: GridPoints) -> Floats:
    """From each variable's ``[member, level, column]`` to ``[member, point]``."""
    values = np.empty((len(fields[0]), len(points.column)), np.result_type(*fields))
    for variable, field in enumerate(fields):
        is_its = points.variable == variable
        values[:, is_its] = field[:, points.level[is_its], points.column[is_its]]
    return values
