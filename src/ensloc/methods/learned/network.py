"""One small network for all pairs, so that it sees far more references than any pair has."""

from collections.abc import Sequence

import numpy as np

from ensloc.core.arrays import Floats, ratio, spans
from ensloc.methods.column_samples import Parameters
from ensloc.methods.learned.analogues import standardised
from ensloc.methods.learned.examples import Evidence, Examples, Guesses, joined
from ensloc.methods.learned.layers import HIDDEN_UNITS, TrainingRows, activations_of, train
from ensloc.methods.triangle import lower, pairs_of, square

_MOST_ROWS = 500_000  # per fold
_TYPICAL_ERROR = 0.125  # of a correlation; inputs and outputs are in such units
_VALUES_AT_ONCE = 2**15


def fit(
    parameters: Parameters,
    folds: Sequence[Examples],
    guesses: Sequence[Guesses],
    random: np.random.Generator,
) -> Parameters:
    """The layers that predict R less SINGLE's estimate α r, by weighted least squares.

    They are trained on all folds but the last, which then decides how much of them to keep.
    """
    rows = [
        _training_rows(parameters, fold, guess, random)
        for fold, guess in zip(folds, guesses, strict=True)
    ]
    layers = train(TrainingRows(*joined(rows[:-1])), random)

    held_out = rows[-1]
    outputs = activations_of(layers, held_out.inputs)[-1][:, 0]
    products = np.sum(held_out.weights * outputs * held_out.targets)
    squares = np.sum(held_out.weights * outputs**2)
    layers[-1] *= np.clip(np.nan_to_num(ratio(products, squares)), 0, 1)
    return {f"layer_{index}": layer for index, layer in enumerate(layers)}


def predict(
    parameters: Parameters, evidence: Evidence, guesses: Guesses, estimate: Floats
) -> Floats:
    """What to add to the ``estimate`` that it was trained to correct."""
    layers = [parameters[f"layer_{index}"] for index in range(len(HIDDEN_UNITS) + 1)]
    correction = np.empty_like(estimate)
    for span in _ensemble_spans(estimate):
        inputs, sign = _inputs(parameters, evidence.take(span), guesses.take(span), estimate[span])
        outputs = activations_of(layers, inputs)[-1]
        correction[span] = outputs.reshape(sign.shape) * sign * _TYPICAL_ERROR
    return correction


def _ensemble_spans(estimate: Floats) -> list[slice]:
    ensembles, pairs = estimate.shape
    return spans(ensembles, max(_VALUES_AT_ONCE // pairs, 1))


def _inputs(
    parameters: Parameters, evidence: Evidence, guesses: Guesses, estimate: Floats
) -> tuple[Floats, Floats]:
    """``[ensemble × pair, input]``, turned so that the estimate is positive; and the signs.

    The constant factors bring each input to a size of about 1.
    """
    r = evidence.r
    points = evidence.is_in.shape[1]
    rows, columns = pairs_of(points)
    _, spread, skewness, _ = standardised(parameters, evidence).swapaxes(0, 1)
    log_kurtosis = evidence.profiles[:, 3].astype(np.float32)

    # The errors of r in one row go together, as the points themselves do.
    matrix = square(r, diagonal=1)
    departure = square((guesses.by_column - r) * evidence.counts, diagonal=0)
    shared_departure = matrix @ departure
    row_departure = np.sqrt(np.einsum("nij,nij->ni", departure, departure) / points)
    row_products = matrix @ matrix
    row_length = np.sqrt(np.einsum("nii->ni", row_products))
    row_likeness = lower(row_products) / (row_length[:, rows] * row_length[:, columns])

    independent_error = parameters["place_error" if "places" in parameters else "profile_error"]
    sign = np.where(estimate < 0, np.float32(-1), np.float32(1))
    signed = [
        estimate,
        8 * (r - estimate),
        4 * (guesses.by_column - estimate),
        3 * (guesses.independent - estimate),
        2 * lower(shared_departure + shared_departure.mT),
        2 * (row_likeness - r),
        skewness[:, rows] * skewness[:, columns] / 2,
    ]
    unsigned = [
        np.log(evidence.fourth + 0.05),
        log_kurtosis[:, rows] + log_kurtosis[:, columns] - 2,
        (spread[:, rows] + spread[:, columns]) / 2,
        4 * (row_departure[:, rows] + row_departure[:, columns]),
        np.broadcast_to(5 * independent_error, r.shape),
        np.broadcast_to(8 * parameters["column_error"], r.shape),
    ]
    turned = [sign * term for term in signed]
    inputs = np.stack(turned + unsigned, dtype=np.float32)
    return inputs.reshape(len(inputs), -1).T, sign


def _training_rows(
    parameters: Parameters,
    fold: Examples,
    guesses: Guesses,
    random: np.random.Generator,
) -> TrainingRows:
    """A random choice of the pairs that count."""
    estimate = parameters["factor"] * fold.evidence.r
    share = _MOST_ROWS / np.count_nonzero(fold.weight)
    batches = []
    for span in _ensemble_spans(estimate):
        evidence = fold.evidence.take(span)
        inputs, sign = _inputs(parameters, evidence, guesses.take(span), estimate[span])
        targets = (sign * (fold.reference[span] - estimate[span])).ravel() / _TYPICAL_ERROR
        weights = fold.weight[span].ravel()
        is_chosen = (weights > 0) & (random.random(len(weights)) < share)
        batches.append((inputs[is_chosen], targets[is_chosen], weights[is_chosen]))
    return TrainingRows(*joined(batches))
