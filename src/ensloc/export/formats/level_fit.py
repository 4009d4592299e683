"""Fit lengths to a target through the very taper that a system makes of them."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from ensloc.core.arrays import Floats, ratio
from ensloc.core.vertical import Levels
from ensloc.core.vertical.regridding import matrix_onto
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.methods.gaspari_cohn import best_length

_MOST_KNOTS = 8
_STARTS = (0.7, 1, 1.5, 2.2)  # times the first guess: on coarse levels a short taper has no slope
_DAMPING = 0.01  # holds a length that the data leave open at its first guess
_MOST_STEPS = 12


class Misfit:
    """Residuals whose squares add up to Σ r² (taper − α)², within the range of a model's levels."""

    def __init__(self, target: TargetLocalization, model_levels: Levels) -> None:
        is_within = target.levels.within(model_levels)
        squares = target.pooled_squares[0, :, 0]
        self._wanted = np.nan_to_num(ratio(target.pooled_products[0, :, 0], squares))
        squares = squares * np.outer(is_within, is_within)
        self._weights = np.sqrt(np.nan_to_num(ratio(squares, squares.sum() / len(squares))))
        self._onto_study = model_levels.weights_onto(target.levels)

    def on_study_levels(self, taper: Floats) -> Floats:
        return np.asarray((self._weights * (taper - self._wanted)).ravel())

    def on_model_levels(self, taper: Floats) -> Floats:
        return self.on_study_levels(
            matrix_onto(for_all_variables(taper), self._onto_study)[0, :, 0]
        )


def fitted_half_width(
    taper_of: Callable[[float], Floats], target: TargetLocalization, model_levels: Levels
) -> float:
    """One for all levels. ``taper_of`` gives ``[level, level]`` on the study's levels."""
    misfit = Misfit(target, model_levels)
    steps = np.diff(np.unique(target.levels.positions))

    def cost(half_width: float) -> float:
        return float(np.sum(misfit.on_study_levels(taper_of(half_width)) ** 2))

    return best_length(cost, np.geomspace(steps.min() / 8, 100 * steps.sum(), 20))


def fitted_profile(
    root_of: Callable[[Floats], Floats],
    first_guess: Floats,
    target: TargetLocalization,
    model_levels: Levels,
) -> Floats:
    """The first guess on the model's levels, times a smooth correction.

    ``root_of`` gives the square root of the taper on those levels, for a length on each.
    """
    misfit = Misfit(target, model_levels)
    count = len(model_levels)
    knots = np.linspace(0, count - 1, min(count, _MOST_KNOTS))

    def corrected(logarithms: Floats) -> Floats:
        return np.asarray(first_guess * np.exp(np.interp(np.arange(count), knots, logarithms)))

    def residuals(logarithms: Floats) -> Floats:
        root = root_of(corrected(logarithms))
        return np.concatenate([misfit.on_model_levels(root @ root.T), _DAMPING * logarithms])

    starts = [np.full(len(knots), np.log(factor)) for factor in _STARTS]
    start = min(starts, key=lambda logarithms: np.sum(residuals(logarithms) ** 2))
    return corrected(
        least_squares(residuals, start, bounds=(-3, 3), max_nfev=_MOST_STEPS, ftol=1e-3).x
    )
