"""Tapers of several shapes in ln p, fitted to Σr² and ΣrR.

The two sums are ``squares`` and ``products``, each ``[ref_variable, ref_level, variable, level]``.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ensloc.core.arrays import Booleans, Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.methods.gaspari_cohn import VERTICAL_ONLY, best_length
from ensloc.methods.method import Localization, Method, NeedsSums
from ensloc.methods.taper_shapes import BUMP, EXPONENTIAL, GASPARI_COHN, GAUSSIAN, TaperShape

_TRIALS_PER_DECADE = 4
_REFINEMENTS = (0.4, 0.1)  # of the step between trials
_SMOOTHING = 1e-3  # settles the lengths that the data leave open, and moves the others little
_NUDGE = 1e-6


class Taper(NamedTuple):
    """The length is the reference point's, and NaN where it has no data."""

    shape: TaperShape
    length: Floats  # broadcasts to [ref_variable, ref_level]
    amplitude: Floats  # broadcasts to [ref_variable, ref_level, variable]; 1 within a variable

    def factor(self, levels: Levels) -> Floats:
        curves = self.shape.function(levels.distances / self.length[..., np.newaxis])
        return self.amplitude[..., np.newaxis] * curves[:, :, np.newaxis]


def fit_taper(sums: Sums, shape: TaperShape) -> Localization:
    taper = taper_by_point(shape, sums.levels, sums.sum_r2, sums.sum_r_ref)
    return Localization(taper.factor(sums.levels))


def taper_by_point(shape: TaperShape, levels: Levels, squares: Floats, products: Floats) -> Taper:
    """A length for each variable and level, with an amplitude towards each other variable."""
    distance, trials = levels.distances, _trial_lengths(levels)
    is_self = np.eye(len(squares), dtype=bool)[:, np.newaxis, :, np.newaxis]

    def fitted(lengths: Floats) -> tuple[Floats, Floats]:
        """Amplitudes and errors for each of some lengths, ``[ref_variable, ref_level, trial]``."""
        curves = shape.function(distance[:, np.newaxis] / lengths[..., np.newaxis]).mT
        amplitudes, errors = _amplitude(squares @ curves**2, products @ curves, is_self)
        return amplitudes, errors.sum(axis=2)

    length = trials[fitted(trials[np.newaxis, np.newaxis])[1].argmin(axis=-1, keepdims=True)]
    for step in np.log(trials[1] / trials[0]) * np.array(_REFINEMENTS):
        _, errors = fitted(length * np.exp([-step, 0, step]))
        length = np.clip(length * np.exp(step * _vertex(errors)), trials[0], trials[-1])
    has_data = squares.any(axis=(2, 3))
    return Taper(shape, np.where(has_data, length[..., 0], np.nan), fitted(length)[0][..., 0])


def uniform_taper(
    shape: TaperShape, levels: Levels, squares: Floats, products: Floats, is_fixed: Booleans
) -> Taper:
    """One length, and an amplitude for each variable pair. It is 1 where ``is_fixed``."""
    distance = levels.distances.ravel()
    by_pair = [each.swapaxes(1, 2).reshape(*is_fixed.shape, -1) for each in (squares, products)]

    def fitted(length: float) -> tuple[Floats, Floats]:
        curve = shape.function(distance / length)
        return _amplitude(by_pair[0] @ curve**2, by_pair[1] @ curve, is_fixed)

    length = best_length(lambda each: float(fitted(each)[1].sum()), _trial_lengths(levels))
    return Taper(shape, np.full((1, 1), length), fitted(length)[0][:, np.newaxis])


def symmetric_taper(shape: TaperShape, distance: Floats, profile: Floats) -> Floats:
    """Each two levels take the root mean square of their lengths."""
    return shape.function(distance / np.sqrt(np.add.outer(profile**2, profile**2) / 2))


def symmetric_profile(
    shape: TaperShape, levels: Levels, squares: Floats, products: Floats
) -> Floats:
    """The length on each level for ``symmetric_taper``, to sums that hold one variable."""
    start = uniform_taper(shape, levels, squares, products, np.ones((1, 1), dtype=bool)).length
    distance, order = levels.distances, np.argsort(levels.values)
    scale = 2 * squares.sum() / len(levels)
    weight, pull = ((each[0, :, 0] + each[0, :, 0].T) / scale for each in (squares, products))

    def cost(log_profile: Floats) -> tuple[float, Floats]:
        squared = np.exp(2 * log_profile)
        both = np.add.outer(squared, squared)
        z = distance * np.sqrt(2 / both)
        taper = shape.function(z)
        by_log_length = (shape.function(z * (1 - _NUDGE)) - taper) / _NUDGE
        gradient = 4 * squared * np.sum((weight * taper - pull) * by_log_length / both, axis=1)
        steps = np.diff(log_profile[order])
        gradient[order] -= 2 * _SMOOTHING * np.diff(steps, prepend=0, append=0)
        error = np.sum(taper * (weight * taper - 2 * pull)) + _SMOOTHING * steps @ steps
        return float(error), gradient

    bounds = Bounds(*np.log(_trial_lengths(levels)[[0, -1]]))
    first = np.full(len(levels), np.log(start.item()))
    found = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7)
    return np.exp(found.x)


def _trial_lengths(levels: Levels) -> Floats:
    """From one that parts all levels to one that localizes nothing."""
    steps = np.diff(np.unique(levels.positions)) if len(levels) > 1 else np.ones(1)
    shortest, longest = steps.min() / 8, 100 * steps.sum()
    return np.geomspace(shortest, longest, round(_TRIALS_PER_DECADE * np.log10(longest / shortest)))


def _amplitude(squares: Floats, products: Floats, is_fixed: Booleans) -> tuple[Floats, Floats]:
    """The best amplitude in [0, 1] for tapered sums, and its squared error, less ΣR²."""
    amplitude = np.where(is_fixed, 1, np.nan_to_num(np.clip(ratio(products, squares), 0, 1), nan=1))
    return amplitude, amplitude * (amplitude * squares - 2 * products)


def _vertex(errors: Floats) -> Floats:
    """Where the parabola through three errors is lowest, in steps from the middle one."""
    before, at, after = np.split(errors, 3, axis=-1)
    return np.clip(np.nan_to_num(ratio(before - after, 2 * (before - 2 * at + after))), -1, 1)


def _by_point(name: str, shape: TaperShape) -> Method:
    description = f"{shape.name} tuned for each variable and level"
    fit = partial(fit_taper, shape=shape)
    return Method(name, description, NeedsSums(fit), recipe=VERTICAL_ONLY, taper_shape=shape)


METHODS = (
    _by_point("TAPER-GC", GASPARI_COHN),
    _by_point("TAPER-GAUSS", GAUSSIAN),
    _by_point("TAPER-EXP", EXPONENTIAL),
    _by_point("TAPER-BUMP", BUMP),
)
