"""Carry a localization from one set of levels to another."""

import numpy as np

from ensloc.core.arrays import Floats, ratio


def matrix_onto(factor: Floats, weights: Floats) -> Floats:
    """Interpolate the localization L to other levels, as D W L Wᵀ D.

    W is ``weights[target, level]``, from ``Levels.weights_onto``. W L Wᵀ sags on the diagonal
    between two levels, so the diagonal matrix D scales it back to the interpolated diagonal of L.
    Both steps keep a positive semi-definite matrix so.

    ``factor`` is ``[ref_variable, ref_level, variable, level]``, and the variable axes may have
    length 1. The result is NaN wherever a NaN of ``factor`` has any weight.
    """
    filled = np.nan_to_num(factor)
    interpolated = _on_both_level_axes(filled, weights)

    target_diagonal = np.einsum("vlvl->vl", filled) @ weights.T
    sagged_diagonal = np.einsum("vlvl->vl", interpolated)
    scale = np.sqrt(np.nan_to_num(ratio(target_diagonal, sagged_diagonal), nan=1))
    result: Floats = interpolated * np.multiply.outer(scale, scale)

    is_missing = np.isnan(factor)
    if is_missing.any():
        missing_weight = _on_both_level_axes(is_missing.astype(float), weights)
        result = np.where(missing_weight > 0, np.nan, result)
    return result


def _on_both_level_axes(factor: Floats, weights: Floats) -> Floats:
    """W L Wᵀ for each pair of variables."""
    by_variable_pair = factor.swapaxes(1, 2)
    return np.asarray((weights @ by_variable_pair @ weights.T).swapaxes(1, 2))
