"""Score a localization on a ring as a study would: by the error of its correlations."""

import numpy as np

from ensloc.methods.column_samples import ColumnSample, ColumnSubsamples, Parameters
from ensloc.twin.filter.eakf import corrected
from ensloc.twin.filter.localizers import localizer_for, ring_column, ring_sides
from ensloc.twin.filter.packing import in_lanes
from ensloc.twin.fits.priors import Priors

_SUBSAMPLES = 2  # per snapshot: further ones would share its reference, and add little


def correlation_rmsd(priors: Priors, members: int, localization: Parameters) -> float:
    """Between observations and state, for subsamples of a large ensemble."""
    geometry, errors = priors.geometry, []
    localizer = localizer_for(geometry, localization, members, np.dtype(np.float32))
    for _, states, _ in priors.read():
        observed, drawn = (
            priors.operator.observe(states),
            np.arange(_SUBSAMPLES * members).reshape(-1, members),
        )
        column = ring_column(geometry, states, observed)[np.newaxis]
        batch = ColumnSubsamples(
            ColumnSample(column, np.zeros(1, int), np.ones(1)), drawn[np.newaxis], priors.reference
        )
        found = (
            ring_sides(geometry, each[0])[0]
            for each in (batch.r, np.broadcast_to(batch.reference, batch.r.shape))
        )
        for own, r, reference in zip(drawn, *found, strict=True):
            localizer.look_at(states[own], observed[own])
            better = corrected(in_lanes(r), localizer.rules[0], localizer.curves)
            errors.append(np.mean((better.reshape(len(r), -1)[:, : r.shape[1]] - reference) ** 2))
    return float(np.sqrt(np.mean(errors)))
