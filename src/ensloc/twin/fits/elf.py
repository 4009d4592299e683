"""Empirical localization functions from a run's own priors and its truth."""

from functools import reduce

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.separation import choose_classes
from ensloc.core.vertical import PRESSURE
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
from ensloc.twin.grids import Globe, profile_levels, profiles, sphere_of

_PAIRS = 5000  # per class and snapshot


def ring_elf(priors: Priors) -> Parameters:
    """With empirical inflation: a spline for each direction, and the two share their value at 0."""
    geometry, operator = priors.geometry, priors.operator
    sums = [np.zeros((len(TERMS), *side.subsets[:, 0].shape)) for side in geometry.sides]
    for _, states, truth in priors.read():
        state = PriorPoints.of(states.T, truth)
        seen = operator.observe(np.vstack([truth, states])).reshape(len(states) + 1, -1)
        observed = PriorPoints.of(seen[1:].T, seen[0])
        for total, target in zip(sums, (state, observed), strict=True):
            total += elf_terms(observed, target, np.asarray(operator.error_variances))
    raw = raw_elf(
        np.array([geometry.totals([own[term] for own in sums]) for term in range(len(TERMS))])
    )
    # A run that has lost the truth gives values far above 1, and yet their shape is of use.
    size, factors, scale = geometry.state.fields, [], np.nanmax(raw, initial=1)
    distance = geometry.distance[:size]
    for values in raw.reshape(-1, size) / scale:
        halves = (
            RawElf(np.abs(distance[own]), values[own]) for own in (distance <= 0, distance >= 0)
        )
        behind, ahead = fit_splines(*halves, inflating=True)
        factors.append(np.where(distance < 0, behind(distance), ahead(distance)))
    return fixed(scale * np.nan_to_num(np.concatenate(factors)))


def globe_elf_sums(priors: Priors) -> Parameters:
    """As in a study: every point of a variable that is observed counts as an observation."""
    geometry, globe = priors.geometry, priors.geometry.grid
    assert isinstance(globe, Globe)
    variables, levels = profile_levels(globe)
    errors = dict(zip(geometry.kinds, np.sqrt(priors.operator.error_variances), strict=True))
    variables = [name for name in variables if (name, levels[0]) in errors] or variables
    known = np.array(
        [[errors.get((name, level), np.nan) for name in variables] for level in levels]
    )
    sphere = sphere_of(globe)
    classes = choose_classes(
        sphere, None, max(float(geometry.distance.max()), 2 * sphere.spacing), "elf"
    )

    def sums_of(snapshot: Snapshot) -> ElfSums:
        random = np.random.default_rng(snapshot.cycle)
        columns, pairs = draw_elf_pairs(sphere, classes, _PAIRS, len(globe.latitude), random)
        both = (
            profiles(globe, each, variables)
            for each in (snapshot.states, snapshot.truth[np.newaxis])
        )
        points = column_points(*both).take(columns)
        own = np.where(np.isnan(known), mean_spread(points), known)
        return sum_elf(points, pairs, own, geometry.region_weights[:, columns] > 0)

    total = reduce(ElfSums.plus, map(sums_of, priors.read()))
    return total._asdict() | {"distances": classes.centres, "levels": levels}


def globe_elf(
    geometry: Geometry, stored: Parameters, *, by_region: bool, inflating: bool
) -> Parameters:
    """One function for all variables, from their own pairs. Only ``inflating`` lets it pass 1."""
    sums = ElfSums(stored["horizontal"], stored["vertical"])

    def factors(region: int) -> Floats:
        dots = raw_elfs(sums, region, stored["distances"], PRESSURE.levels(stored["levels"]))
        own = (RawElf(each.separation, np.einsum("vv...->v...", each.value)) for each in dots)
        found = Elf(*fit_splines(*own, inflating=inflating))(
            geometry.distance, geometry.log_pressure
        )
        return np.nan_to_num(found if inflating else np.minimum(found, 1))

    return fixed(
        np.array([factors(region) for region in range(len(geometry.regions) if by_region else 1)])
    )
