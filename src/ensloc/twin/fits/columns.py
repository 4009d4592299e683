"""EOL, M15, GGF and LEARNED, fitted by the very functions that studies use.

To them, a ring with its observations is one column. On a globe they give the vertical localization.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.slabs import Reference, sum_slab
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import PRESSURE, Levels
from ensloc.core.vertical.regridding import matrix_onto
from ensloc.methods import ggf, learned
from ensloc.methods.column_samples import ColumnSample, Parameters, Training
from ensloc.methods.method import Localization
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.filter.localizers import LEARNED_PREFIX, fixed, ring_column, ring_sides
from ensloc.twin.fits.priors import Priors
from ensloc.twin.grids import Globe, profile_levels, profiles

_FOLDS = 4


def fit_from_sums(priors: Priors, members: int, fit: Callable[[Sums], Localization]) -> Parameters:
    """On a globe, the factors are NaN for the pairs of which the columns say nothing."""
    geometry = priors.geometry
    if not isinstance(globe := geometry.grid, Globe):
        factor = np.asarray(
            fit(_around_the_ring(geometry, _ring_training(priors, members).sums)).factor
        )
        return fixed(_by_subset(geometry, factor[0, :, 0]))
    (variables, pressures), areas = profile_levels(globe), geometry.region_weights[0]
    levels = PRESSURE.levels(pressures)
    parts = (
        _sums(profiles(globe, each.states, variables), members, priors.reference, levels, areas)
        for each in priors.read()
    )
    return fixed(
        vertical_factors(geometry, variables, levels, np.asarray(fit(reduce(add, parts)).factor))
    )


def fit_ggf(priors: Priors, members: int) -> Parameters:
    return fixed(_by_subset(priors.geometry, ggf.fit(_ring_training(priors, members))["factor"]))


def fit_learned(priors: Priors, members: int) -> Parameters:
    training = _ring_training(priors, members)
    fitted = learned.fit(replace(training, sums=_around_the_ring(priors.geometry, training.sums)))
    named = {LEARNED_PREFIX + name: values for name, values in fitted.items()}
    return fixed(np.ones(len(priors.geometry.distance))) | named


def vertical_factors(
    geometry: Geometry, variables: Sequence[str], levels: Levels, factor: Floats
) -> Floats:
    """``[subset]`` of a globe, from ``[ref_variable, ref_level, variable, level]``, or NaN."""
    assert isinstance(geometry.grid, Globe)
    targets = [*geometry.grid.fields, *geometry.kinds]
    pressures, level_of = np.unique([pressure for _, pressure in targets], return_inverse=True)
    is_known = np.isfinite(np.einsum("vlvl->vl", factor)).any(axis=0)
    onto = matrix_onto(factor, levels.weights_onto(PRESSURE.levels(pressures), is_known))
    padded = np.pad(onto, [(0, 1), (0, 0)] * 2, constant_values=np.nan)
    variable_of = np.array([variables.index(v) if v in variables else -1 for v, _ in targets])
    by_pair = padded[variable_of, level_of][-len(geometry.kinds) :, variable_of, level_of]
    return np.repeat(by_pair, geometry.state.subsets.shape[1], axis=0).ravel()


def _sums(
    values: Sequence[Floats], members: int, reference: Reference, levels: Levels, weights: Floats
) -> Sums:
    total = len(values[0])
    reference = reference if total > members else "full"  # M15 needs no more than one subsample
    found = sum_slab(values, np.arange(total), members, reference, weights[np.newaxis])
    return Sums.unpack(found.packed[0], levels, members)


def _ring_training(priors: Priors, members: int) -> Training:
    columns = np.array(
        [
            ring_column(priors.geometry, each.states, priors.operator.observe(each.states))
            for each in priors.read()
        ],
        np.float32,
    )
    count, _, points = columns.shape
    sums = _sums(
        [np.moveaxis(columns, 0, -1)],
        members,
        priors.reference,
        PRESSURE.levels(1.0 + np.arange(points)),
        np.ones(count),
    )
    folds = [
        ColumnSample(own, np.zeros(len(own), int), np.ones(len(own)))
        for own in np.array_split(columns, min(_FOLDS, count))
    ]
    return Training(sums, folds, priors.reference)


def _around_the_ring(geometry: Geometry, sums: Sums) -> Sums:
    """Give each pair the mean sums of all pairs of its sort and separation."""
    size, points = geometry.state.fields, len(sums.levels)
    position, sort = np.r_[np.arange(size), geometry.stations][:points], np.arange(points) >= size
    labels = (2 * sort[:, np.newaxis] + sort) * size + (position - position[:, np.newaxis]) % size

    def pooled(values: Floats) -> Floats:
        totals = np.bincount(labels.ravel(), values.ravel())
        return np.asarray(totals[labels] / np.bincount(labels.ravel())[labels]).reshape(
            values.shape
        )

    return sums.map(pooled)


def _by_subset(geometry: Geometry, factor: Floats) -> Floats:
    sides = ring_sides(geometry, np.nan_to_num(factor))
    return np.nan_to_num(
        ratio(geometry.totals(sides), geometry.totals([np.ones_like(each) for each in sides]))
    )
