"""Localization maps (De La Chevrotière and Harlim 2018), from a large ensemble's priors.

A map estimates the large ensemble's correlation R of a pair as a weighted sum of a subsample's
correlations r over a stencil of neighbouring fields. The weights are those of least squares.
"""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.core.statistics.slabs import Reference
from ensloc.methods import maps
from ensloc.methods.column_samples import Parameters, moments_of
from ensloc.twin.filter.geometry import Targets
from ensloc.twin.fits.priors import Priors

_FOLDS = 2


class _SubsampleAnomalies(NamedTuple):
    """``[subsample, member, site, field]``, of length 1: their products are correlations."""

    of_subsamples: Floats
    of_references: Floats


def fit_map(priors: Priors, members: int, radius: int, reach: float) -> Parameters:
    """A map for each subset within ``reach`` km, with ``radius`` neighbours on either side.

    Its penalty is cross-validated between the even and the odd snapshots.
    """
    geometry = priors.geometry
    class_count = geometry.state.class_count
    if geometry.class_width:
        class_count = min(class_count, int(reach / geometry.class_width) + 1)

    offsets = 2 * radius + 1
    grams = np.zeros((_FOLDS, len(geometry.distance), offsets, offsets + 1))
    for index, snapshot in enumerate(priors.read()):
        observed_members = priors.operator.observe(snapshot.states)
        state = _unit_anomalies(snapshot.states, geometry.state, members, priors.reference)
        observed = _unit_anomalies(observed_members, geometry.observed, members, priors.reference)
        gram = grams[index % _FOLDS]
        _add_all_stations(gram, observed, state, geometry.state, class_count)
        _add_all_stations(gram, observed, observed, geometry.observed, class_count)

    weights = maps.best_weights([gram for gram in grams if gram.any()], radius)
    was_seen = grams[..., radius, radius].sum(axis=0) > 0
    weights[~was_seen] = 0
    return {"factors": weights[np.newaxis]}


def _unit_anomalies(
    values: Floats, targets: Targets, members: int, reference: Reference
) -> _SubsampleAnomalies:
    """Cut the large ensemble's ``values[member, ...]`` into subsamples of so many ``members``."""
    everyone = np.arange(len(values))
    subsamples = everyone[: len(values) // members * members].reshape(-1, members)
    if reference == "held-out":
        references = np.array([np.delete(everyone, subsample) for subsample in subsamples])
    else:
        references = np.tile(everyone, (len(subsamples), 1))

    def unit_anomalies_of(groups: Integers) -> Floats:
        unit = moments_of(values.reshape(len(values), -1)[groups]).unit
        return unit.astype(np.float32).reshape(*groups.shape, targets.sites, targets.fields)

    return _SubsampleAnomalies(unit_anomalies_of(subsamples), unit_anomalies_of(references))


def _add_all_stations(
    gram: Floats,
    observed: _SubsampleAnomalies,
    updated: _SubsampleAnomalies,
    targets: Targets,
    class_count: int,
) -> None:
    """Add the pairs of each station and the sites in the first so many distance classes."""
    stencil = targets.stencil(radius=gram.shape[1] // 2)
    for station in range(len(targets.near)):
        is_within = targets.classes[station] < class_count
        sites = targets.near[station, is_within]
        classes = targets.classes[station, is_within]
        r = _correlations(observed.of_subsamples, station, updated.of_subsamples, sites)
        reference = _correlations(observed.of_references, station, updated.of_references, sites)
        _add_products(gram, r, reference, classes, targets.subsets, stencil)


def _correlations(observed: Floats, station: int, updated: Floats, sites: Integers) -> Floats:
    """``[subsample, kind, site, field]``, from unit anomalies."""
    subsamples, members, _, kinds = observed.shape
    at_sites = updated[:, :, sites].reshape(subsamples, members, -1)
    products = observed[:, :, station].mT @ at_sites
    return products.reshape(subsamples, kinds, len(sites), -1)


@compiled
def _add_products(
    gram: Floats,
    r: Floats,
    reference: Floats,
    classes: Integers,
    subsets: Integers,
    stencil: Integers,
) -> None:
    """Add to ``gram[subset, a, b]`` the products of the r at offsets a and b. The last b is R."""
    subsamples, kinds, sites, fields = r.shape
    offsets = len(stencil)
    terms = np.empty((offsets + 1, subsamples, fields), r.dtype)
    for kind, site in np.ndindex(kinds, sites):
        for offset, subsample in np.ndindex(offsets, subsamples):
            for field in range(fields):
                neighbour = stencil[offset, field]
                value = r[subsample, kind, site, neighbour] if neighbour >= 0 else 0
                terms[offset, subsample, field] = value
        terms[offsets] = reference[:, kind, site]
        for a, b in np.ndindex(offsets, offsets + 1):
            for field in range(fields):
                total = 0.0
                for subsample in range(subsamples):
                    total += terms[a, subsample, field] * terms[b, subsample, field]
                gram[subsets[kind, classes[site], field], a, b] += total
