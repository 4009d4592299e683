"""The global group filter (Lei and Anderson 2014): how well subsamples agree on a regression."""

import numpy as np

from ensloc.core.arrays import ratio
from ensloc.methods.column_samples import Parameters, Training
from ensloc.methods.method import Method, NeedsColumns
from ensloc.methods.recipes import FitToReferenceColumns


def fit(training: Training) -> Parameters:
    """The factor with which each subsample's regression best predicts the others'.

        α = max(Σ [(Σb)² − Σb²] / ((G − 1) ΣΣb²), 0)

    b is the coefficient of the regression of a point on the reference point. The inner sums are
    over the G subsamples of a column, and the outer ones over the columns of ``training``.
    The result is α as ``factor[reference point, point]``. It has no units, and is not symmetric.
    """
    agreement = np.zeros((training.points, training.points))
    squares = np.zeros_like(agreement)
    for subsamples in training.batches():
        groups = subsamples.members.shape[1]
        column_weights = subsamples.sample.weights
        spread = subsamples.moments.spread
        inverse_spread = np.nan_to_num(ratio(np.ones(1), spread))
        b = subsamples.r * inverse_spread[..., :, np.newaxis] * spread[..., np.newaxis, :]
        column_squares = np.einsum("cgij,cgij->cij", b, b)
        agreement += np.tensordot(column_weights, b.sum(axis=1) ** 2 - column_squares, 1)
        squares += np.tensordot(column_weights, column_squares, 1) * (groups - 1)
    return {"factor": np.maximum(ratio(agreement, squares), 0)}


GGF = Method(
    "GGF",
    "global group filter: how well subsamples agree",
    NeedsColumns(fit, compares_subsamples=True),
    needs_reference=False,
    recipe=FitToReferenceColumns(on_globe=False),
)
