"""Localization maps (De La Chevrotière and Harlim 2018), from a large ensemble's priors."""

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.core.statistics.slabs import Reference
from ensloc.methods import maps
from ensloc.methods.column_samples import Parameters, moments_of
from ensloc.twin.fits.priors import Priors

_FOLDS = 2


def fit_map(priors: Priors, members: int, radius: int, reach: float) -> Parameters:
    """One map per subset within ``reach``. Its penalty is cross-validated between the snapshots."""
    geometry = priors.geometry
    grams = np.zeros((_FOLDS, len(geometry.distance), 2 * radius + 1, 2 * radius + 2))
    classes = int(reach / geometry.class_width) + 1 if geometry.class_width else 1
    for index, (_, states, _) in enumerate(priors.read()):
        values = states, priors.operator.observe(states)
        sides = [
            _Units(each.reshape(len(states), side.sites, side.fields), members, priors.reference)
            for each, side in zip(values, geometry.sides, strict=True)
        ]
        for side, own in zip(geometry.sides, sides, strict=True):
            taps = side.taps(radius)
            for station, (near, apart) in enumerate(zip(side.near, side.classes, strict=True)):
                within = apart < min(classes, side.subsets.shape[1])
                r, reference = sides[1].correlations(station, own, near[within])
                _add(r, reference, apart[within], side.subsets, taps, grams[index % _FOLDS])
    weights = maps.best_weights([gram for gram in grams if gram.any()], radius)
    was_seen = grams[..., radius, radius].sum(axis=0) > 0
    return {"factors": (weights * was_seen[:, np.newaxis])[np.newaxis]}


class _Units:
    """Anomalies of length 1: of each subsample, and of its reference."""

    def __init__(self, values: Floats, members: int, reference: Reference) -> None:
        total, *shape = values.shape
        inside = np.arange(total // members * members).reshape(-1, members)
        others = np.array(
            [np.delete(np.arange(total), own if reference == "held-out" else []) for own in inside]
        )
        self._units = [
            moments_of(values.reshape(total, -1)[own])
            .unit.astype(np.float32)
            .reshape(*own.shape, *shape)
            for own in (inside, others)
        ]

    def correlations(self, station: int, others: "_Units", sites: Integers) -> list[Floats]:
        """r and R, as ``[subsample, kind, site, field]``."""
        return [
            (own[:, :, station].mT @ theirs[:, :, sites].reshape(*own.shape[:2], -1)).reshape(
                len(own), own.shape[3], len(sites), -1
            )
            for own, theirs in zip(self._units, others._units, strict=True)
        ]


@compiled
def _add(
    r: Floats, reference: Floats, classes: Integers, subsets: Integers, taps: Integers, gram: Floats
) -> None:
    groups, kinds, sites, fields = r.shape
    terms = np.empty((len(taps) + 1, groups, fields), r.dtype)
    for kind, site in np.ndindex(kinds, sites):
        for tap, group in np.ndindex(len(taps), groups):
            for field in range(fields):
                source = taps[tap, field]
                terms[tap, group, field] = r[group, kind, site, source] * (source >= 0)
        terms[-1] = reference[:, kind, site]
        for a, b in np.ndindex(len(taps), len(terms)):
            for field in range(fields):
                total = 0.0
                for group in range(groups):
                    total += terms[a, group, field] * terms[b, group, field]
                gram[subsets[kind, classes[site], field], a, b] += total
