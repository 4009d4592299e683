"""Vertical tapers of several shapes, fitted to Σr² and ΣrR.

The two sums are ``squares`` and ``products``, each ``[ref_variable, ref_level, variable, level]``.
Every fit minimises Σ(α² squares − 2α products), which is Σ(αr − R)² less a constant. Lengths are in
the distance of the levels' coordinate.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ensloc.core.arrays import Booleans, Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.methods.gaspari_cohn import best_length
from ensloc.methods.method import Localization, Method, NeedsSums
from ensloc.methods.recipes import VERTICAL_ONLY
from ensloc.methods.taper_shapes import BUMP, EXPONENTIAL, GASPARI_COHN, GAUSSIAN, TaperShape

_CANDIDATES_PER_DECADE = 4
_REFINEMENTS = (0.4, 0.1)  # of the step between candidates
_SMOOTHING = 1e-3  # settles the lengths that the data leave open, and moves the others little
_FINITE_DIFFERENCE = 1e-6  # in the logarithm of a length


class Taper(NamedTuple):
    """The length is the reference point's, and NaN where it has no data."""

    shape: TaperShape
    length: Floats  # broadcasts to [ref_variable, ref_level]
    amplitude: Floats  # broadcasts to [ref_variable, ref_level, variable]; 1 within a variable

    def factor(self, levels: Levels) -> Floats:
        curves = self.shape.function(levels.distances / self.length[..., np.newaxis])
        return self.amplitude[..., np.newaxis] * curves[:, :, np.newaxis]


class _AmplitudeFit(NamedTuple):
    amplitude: Floats
    error: Floats


def fit_taper(sums: Sums, shape: TaperShape) -> Localization:
    """α = A f(d / L), for the function f of ``shape`` and the distance d between two levels.

    Each reference point has its length L, and an amplitude A in [0, 1] towards each other
    variable. Together they minimise Σ(αr − R)² for ``sums``.
    """
    taper = taper_by_point(shape, sums.levels, sums.sum_r2, sums.sum_r_ref)
    return Localization(taper.factor(sums.levels))


def taper_by_point(shape: TaperShape, levels: Levels, squares: Floats, products: Floats) -> Taper:
    """A length for each variable and level, with an amplitude towards each other variable."""
    distance = levels.distances[:, np.newaxis]
    is_self = np.eye(len(squares), dtype=bool)[:, np.newaxis, :, np.newaxis]

    def fit_amplitudes(lengths: Floats) -> _AmplitudeFit:
        """For each of ``lengths[ref_variable, ref_level, candidate]``."""
        curves = shape.function(distance / lengths[..., np.newaxis]).mT
        fit = _best_amplitude(squares @ curves**2, products @ curves, is_self)
        return _AmplitudeFit(fit.amplitude, fit.error.sum(axis=2))

    # Scan all points at once, and then refine each one's best length by parabolas.
    candidates = _candidate_lengths(levels)
    errors = fit_amplitudes(candidates[np.newaxis, np.newaxis]).error
    length = candidates[errors.argmin(axis=-1, keepdims=True)]
    spacing = np.log(candidates[1] / candidates[0])
    for refinement in _REFINEMENTS:
        step = spacing * refinement
        errors = fit_amplitudes(length * np.exp([-step, 0, step])).error
        length = np.clip(length * np.exp(step * _vertex(errors)), candidates[0], candidates[-1])

    amplitude = fit_amplitudes(length).amplitude[..., 0]
    has_data = squares.any(axis=(2, 3))
    return Taper(shape, np.where(has_data, length[..., 0], np.nan), amplitude)


def uniform_taper(
    shape: TaperShape, levels: Levels, squares: Floats, products: Floats, is_fixed: Booleans
) -> Taper:
    """One length, and an amplitude for each variable pair, which is 1 where ``is_fixed``."""
    distance = levels.distances.ravel()
    # Both become [ref_variable, variable, pair of levels].
    squares = squares.swapaxes(1, 2).reshape(*is_fixed.shape, -1)
    products = products.swapaxes(1, 2).reshape(*is_fixed.shape, -1)

    def fit_amplitudes(length: float) -> _AmplitudeFit:
        curve = shape.function(distance / length)
        return _best_amplitude(squares @ curve**2, products @ curve, is_fixed)

    def cost(length: float) -> float:
        return float(fit_amplitudes(length).error.sum())

    length = best_length(cost, _candidate_lengths(levels))
    amplitude = fit_amplitudes(length).amplitude
    return Taper(shape, np.full((1, 1), length), amplitude[:, np.newaxis])


def symmetric_taper(shape: TaperShape, distance: Floats, profile: Floats) -> Floats:
    """``[level, level]``, where each two levels take the root mean square of their lengths."""
    return shape.function(distance / np.sqrt(np.add.outer(profile**2, profile**2) / 2))


def symmetric_profile(
    shape: TaperShape, levels: Levels, squares: Floats, products: Floats
) -> Floats:
    """The length on each level for ``symmetric_taper``, fitted to sums that hold one variable."""
    uniform = uniform_taper(shape, levels, squares, products, np.ones((1, 1), dtype=bool))
    distance = levels.distances
    order = np.argsort(levels.values)
    scale = 2 * squares.sum() / len(levels)
    squares = (squares[0, :, 0] + squares[0, :, 0].T) / scale
    products = (products[0, :, 0] + products[0, :, 0].T) / scale

    def cost_and_gradient(log_profile: Floats) -> tuple[float, Floats]:
        squared_length = np.exp(2 * log_profile)
        pair_total = np.add.outer(squared_length, squared_length)
        z = distance * np.sqrt(2 / pair_total)
        taper = shape.function(z)
        steps = np.diff(log_profile[order])
        cost = np.sum(taper * (squares * taper - 2 * products)) + _SMOOTHING * steps @ steps

        by_log_length = (shape.function(z * (1 - _FINITE_DIFFERENCE)) - taper) / _FINITE_DIFFERENCE
        by_pair = (squares * taper - products) * by_log_length / pair_total
        gradient = 4 * squared_length * np.sum(by_pair, axis=1)
        gradient[order] -= 2 * _SMOOTHING * np.diff(steps, prepend=0, append=0)
        return float(cost), gradient

    log_candidates = np.log(_candidate_lengths(levels))
    bounds = Bounds(log_candidates[0], log_candidates[-1])
    start = np.full(len(levels), np.log(uniform.length.item()))
    best = minimize(cost_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7)
    return np.exp(best.x)


def _candidate_lengths(levels: Levels) -> Floats:
    """From one that separates all levels to one that localizes nothing."""
    steps = np.diff(np.unique(levels.positions)) if len(levels) > 1 else np.ones(1)
    shortest = steps.min() / 8
    longest = 100 * steps.sum()
    count = round(_CANDIDATES_PER_DECADE * np.log10(longest / shortest))
    return np.geomspace(shortest, longest, count)


def _best_amplitude(squares: Floats, products: Floats, is_fixed: Booleans) -> _AmplitudeFit:
    """The amplitude in [0, 1] for sums of tapered correlations, and the error that it leaves."""
    best = np.nan_to_num(np.clip(ratio(products, squares), 0, 1), nan=1)
    amplitude = np.where(is_fixed, 1, best)
    return _AmplitudeFit(amplitude, amplitude * (amplitude * squares - 2 * products))


def _vertex(errors: Floats) -> Floats:
    """Where the parabola through three errors is lowest, in steps from the middle one."""
    before, middle, after = np.split(errors, 3, axis=-1)
    vertex = ratio(before - after, 2 * (before - 2 * middle + after))
    return np.clip(np.nan_to_num(vertex), -1, 1)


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
