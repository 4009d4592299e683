"""Carry a localization from one set of levels to another."""

import numpy as np

from ensloc.core.arrays import Floats, ratio


def matrix_onto(factor: Floats, weights: Floats) -> Floats:
    """W L Wᵀ, scaled to the interpolated diagonal. Both steps keep a valid matrix valid.

    ``factor`` is ``[ref_variable, ref_level, variable, level]``, or one such block for all.
    """

    def carried(values: Floats) -> Floats:
        return np.asarray((weights @ values.swapaxes(1, 2) @ weights.T).swapaxes(1, 2))

    filled, is_missing = np.nan_to_num(factor), np.isnan(factor)
    result = carried(filled)
    wanted, reached = np.einsum("vlvl->vl", filled) @ weights.T, np.einsum("vlvl->vl", result)
    scale = np.sqrt(np.nan_to_num(ratio(wanted, reached), nan=1))
    result = result * np.multiply.outer(scale, scale)
    return np.where(carried(1.0 * is_missing) > 0, np.nan, result) if is_missing.any() else result
