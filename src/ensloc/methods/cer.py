"""Correlation error reduction (Anderson 2016): a posterior mean, with a prior from r alone."""

import math
from functools import cache

import numpy as np
from scipy.special import hyp2f1

from ensloc.core.arrays import Floats, spans
from ensloc.methods.column_samples import Parameters, Subsamples, Training
from ensloc.methods.method import Gives, Method, NeedsColumns
from ensloc.methods.recipes import LearningCurve

# Bins are even in artanh r, where the noise has the same width everywhere.
_REACH, _BINS = 4.0, 161
_CENTRES = np.linspace(-_REACH, _REACH, _BINS)
_STEP = 2 * _REACH / (_BINS - 1)
_PASSES = 5  # through the archive
_MOST_UPDATES = 3 * 10**5  # rounds × pairs
_LEARNING_RATE = 0.001
_PAIRS_AT_ONCE = 4096


def fit(training: Training) -> Parameters:
    """The posterior mean at the centre of each bin of r, for each pair of the lower triangle."""
    rows, columns = np.tril_indices(training.points, -1)
    histogram, starts = np.zeros(len(rows) * _BINS, np.float32), np.arange(len(rows)) * _BINS
    for batch in training.batches():
        bins = np.rint(_position(batch.r[..., rows, columns])).astype(np.int64) + starts
        np.add.at(
            histogram,
            bins.ravel(),
            (batch.counts[..., rows, columns] * batch.weights[..., 0]).ravel(),
        )
    by_pair, likelihood = histogram.reshape(-1, _BINS), _likelihood(training.sums.size)
    table = np.empty_like(by_pair)
    for span in spans(len(by_pair), _PAIRS_AT_ONCE):
        # A short archive leaves the prior nearer to the even one that it starts from.
        even, rounds = (
            np.tile(even_prior(), (len(table[span]), 1)),
            int(np.clip(_MOST_UPDATES / len(rows), 30, 2000)),
        )
        prior = updated_prior(even, _PASSES * by_pair[span].astype(np.float64), likelihood, rounds)
        table[span] = posterior_mean(prior, likelihood)
    return {"posterior_mean": table}


def apply(parameters: Parameters, subsamples: Subsamples) -> Floats:
    table, r = parameters["posterior_mean"], subsamples.r
    rows, columns = np.tril_indices(r.shape[-1], -1)
    position, pairs = _position(r[..., rows, columns]), np.arange(len(rows))
    below = np.minimum(position.astype(np.int64), _BINS - 2)
    mean = table[pairs, below] + (position - below) * (
        table[pairs, below + 1] - table[pairs, below]
    )
    result = r.copy()
    result[..., rows, columns] = result[..., columns, rows] = mean
    return result


def even_prior() -> Floats:
    """Of the true correlation, by bin."""
    density = np.cosh(_CENTRES) ** -2
    return np.asarray(density / density.sum())


def likelihood_at(size: int, r: Floats) -> Floats:
    """``[bin of ρ, r]``."""
    return np.array([np.interp(_position(r), np.arange(_BINS), row) for row in _likelihood(size)])


def posterior_mean(prior: Floats, likelihood: Floats) -> Floats:
    """``[subset, r]``, from ``prior[subset, bin]``."""
    return np.asarray(
        (prior * np.tanh(_CENTRES, dtype=prior.dtype)) @ likelihood / (prior @ likelihood)
    )


def updated_prior(prior: Floats, histogram: Floats, likelihood: Floats, most_rounds: int) -> Floats:
    """Each sample moves the prior a little towards its posterior; here a round of them at once."""
    count = histogram.sum(axis=1, keepdims=True)
    rounds = int(np.clip(4 * _LEARNING_RATE * count.max(), 1, most_rounds))
    step, frequency = (
        1 - (1 + _LEARNING_RATE) ** (-count / rounds),
        histogram / np.maximum(count, 1e-30),
    )
    for _ in range(rounds):
        posterior = prior * ((frequency / (prior @ likelihood)) @ likelihood.T)
        prior = prior + step * (posterior - prior)
    return prior


def _position(r: Floats) -> Floats:
    """Among the bins' centres."""
    edge = math.tanh(_REACH)
    return np.asarray(np.clip((np.arctanh(np.clip(r, -edge, edge)) + _REACH) / _STEP, 0, _BINS - 1))


@cache
def _likelihood(size: int) -> Floats:
    """``[bin of ρ, bin of r]``, for Gaussian data (Hotelling 1953). Each row adds up to 1."""
    true, sample = _CENTRES[:, np.newaxis], _CENTRES
    product = np.tanh(true) * np.tanh(sample)
    density = np.cosh(sample - true) ** (1.5 - size) * np.sqrt(np.cosh(sample) / np.cosh(true))
    density *= hyp2f1(0.5, 0.5, size - 0.5, (1 + product) / 2)
    return np.asarray(density / density.sum(axis=1, keepdims=True) + 1e-30)


CER = Method(
    "CER",
    "correlation error reduction, with a learnt prior",
    NeedsColumns(fit, apply),
    gives=Gives.LEARNT_CURVE,
    needs_reference=False,
    recipe=LearningCurve(),
)
