"""Empirical localization functions (ELFs), from a run's priors and the nature run."""

from functools import reduce

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.separation import choose_classes
from ensloc.methods.column_samples import Parameters
from ensloc.methods.elf.function import Elf, RawElf, fit_splines, raw_elf, raw_elfs
from ensloc.methods.elf.sums import (
    TERMS,
    ElfSums,
    PriorPoints,
    column_points,
    draw_elf_pairs,
    elf_terms,
    mean_spread,
    sum_elf,
)
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.fits.priors import Priors, Snapshot
from ensloc.twin.grids import GLOBE_COORDINATE, Globe, profile_levels, profiles, sphere_of

_PAIRS = 5000  # of columns, per distance class and snapshot


def ring_elf(priors: Priors) -> Parameters:
    """The ELF of a ring. It may exceed 1, which is its empirical inflation."""
    size = priors.geometry.state.fields
    distance = priors.geometry.distance[:size]
    raw = raw_elf(_ring_sums(priors))
    # A run that has lost the truth gives values far above 1, which a spline's fit would take for
    # outliers. Yet their shape is of use.
    scale = np.nanmax(raw, initial=1)
    # One function is for the state. A second is for the observations, if they have their subsets.
    functions = [_two_sided_spline(distance, values) for values in raw.reshape(-1, size) / scale]
    return fixed(scale * np.nan_to_num(np.concatenate(functions)))


def _ring_sums(priors: Priors) -> Floats:
    """``[term, subset]``, over all snapshots."""
    geometry = priors.geometry
    error_variances = np.asarray(priors.operator.error_variances)
    kinds = geometry.observed.fields
    on_state = np.zeros((len(TERMS), kinds, geometry.state.fields))
    on_observed = np.zeros((len(TERMS), kinds, kinds))
    for snapshot in priors.read():
        truth_and_members = np.vstack([snapshot.truth, snapshot.states])
        values = priors.operator.observe(truth_and_members).reshape(-1, kinds)
        observed = PriorPoints.of(values[1:].T, values[0])
        state = PriorPoints.of(snapshot.states.T, snapshot.truth)
        on_state += elf_terms(observed, state, error_variances)
        on_observed += elf_terms(observed, observed, error_variances)
    return np.array([geometry.totals(*term) for term in zip(on_state, on_observed, strict=True)])


def _two_sided_spline(distance: Floats, values: Floats) -> Floats:
    """Smooth the raw ``values`` with a spline in each direction. They share their value at 0."""
    is_behind = distance <= 0
    is_ahead = distance >= 0
    behind, ahead = fit_splines(
        RawElf(np.abs(distance[is_behind]), values[is_behind]),
        RawElf(distance[is_ahead], values[is_ahead]),
        inflating=True,
    )
    return np.where(distance < 0, behind(distance), ahead(distance))


def globe_elf_sums(priors: Priors) -> Parameters:
    """The sums for ``globe_elf``.

    As in a study, every point of an observed variable counts as an observation. If no variable is
    observed directly, all count, with their mean spread as the error.
    """
    geometry = priors.geometry
    globe = geometry.grid
    assert isinstance(globe, Globe)
    variables, levels = profile_levels(globe)
    error_of = dict(zip(geometry.kinds, np.sqrt(priors.operator.error_variances), strict=True))
    observed_variables = [name for name in variables if (name, levels[0]) in error_of]
    if observed_variables:
        variables = observed_variables
    given_errors = [[error_of.get((name, level), np.nan) for name in variables] for level in levels]

    sphere = sphere_of(globe)
    reach = max(float(geometry.distance.max()), 2 * sphere.spacing)
    classes = choose_classes(sphere, None, reach, "elf")

    def sums_of(snapshot: Snapshot) -> ElfSums:
        random = np.random.default_rng(snapshot.cycle)
        columns, pairs = draw_elf_pairs(sphere, classes, _PAIRS, len(globe.latitude), random)
        members = profiles(globe, snapshot.states, variables)
        truth = profiles(globe, snapshot.truth[np.newaxis], variables)
        points = column_points(members, truth).take(columns)
        errors = np.where(np.isnan(given_errors), mean_spread(points), given_errors)
        is_in_region = geometry.region_weights[:, columns] > 0
        return sum_elf(points, pairs, errors, is_in_region)

    total = reduce(ElfSums.plus, map(sums_of, priors.read()))
    return total._asdict() | {"distances": classes.centres, "levels": levels}


def globe_elf(
    geometry: Geometry, stored: Parameters, *, by_region: bool, inflating: bool
) -> Parameters:
    """One ELF for all variables, from what ``globe_elf_sums`` has ``stored``.

    It is fitted to the pairs within each variable. Only if it is ``inflating`` may it exceed 1.
    """
    sums = ElfSums(stored["horizontal"], stored["vertical"])
    levels = GLOBE_COORDINATE.levels(stored["levels"])
    regions = len(geometry.regions) if by_region else 1
    factors = np.empty((regions, len(geometry.distance)))
    for region in range(regions):
        horizontal, vertical = raw_elfs(sums, region, stored["distances"], levels)
        splines = fit_splines(_univariate(horizontal), _univariate(vertical), inflating=inflating)
        factors[region] = Elf(*splines)(geometry.distance, geometry.vertical_distance)
    if not inflating:
        factors = np.minimum(factors, 1)
    return fixed(np.nan_to_num(factors))


def _univariate(raw: RawElf) -> RawElf:
    """Only the values between a variable and itself."""
    return RawElf(raw.separation, np.einsum("vv...->v...", raw.value))
