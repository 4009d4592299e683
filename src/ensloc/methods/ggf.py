"""The global group filter (Lei and Anderson 2014): how well subsamples agree on a regression."""

import numpy as np

from ensloc.core.arrays import ratio
from ensloc.methods.column_samples import Parameters, Training
from ensloc.methods.method import Method, NeedsColumns
from ensloc.methods.recipes import FitToReferenceColumns


def fit(training: Training) -> Parameters:
    """α = Σ[(Σb)² − Σb²] / ((G − 1) ΣΣb²), with b the regression on the reference point."""
    agreement, squares = np.zeros((2, training.points, training.points))
    for batch in training.batches():
        spread, groups = batch.own.spread, batch.members.shape[1]
        inverse = np.nan_to_num(ratio(np.ones(1), spread))
        b = batch.r * inverse[..., :, np.newaxis] * spread[..., np.newaxis, :]
        own_squares = np.einsum("cgij,cgij->cij", b, b)
        agreement += np.tensordot(batch.sample.weights, b.sum(axis=1) ** 2 - own_squares, 1)
        squares += np.tensordot(batch.sample.weights, own_squares, 1) * (groups - 1)
    return {"factor": np.maximum(ratio(agreement, squares), 0)}


GGF = Method(
    "GGF",
    "global group filter: how well subsamples agree",
    NeedsColumns(fit, compares_subsamples=True),
    needs_reference=False,
    recipe=FitToReferenceColumns(on_globe=False),
)
