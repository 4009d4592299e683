"""Carry a localization from one set of levels to another, linearly in ln p."""

import numpy as np

from ensloc.core.arrays import Booleans, Floats, ratio


def interpolation(source: Floats, target: Floats, is_known: Booleans | None = None) -> Floats:
    """The weights ``[target, source]``. A source level that is not known gets none."""
    order = np.argsort(source)
    order = order if is_known is None else order[is_known[order]]
    height, wanted = np.log(source[order]), np.log(target)
    return np.transpose([np.interp(wanted, height, unit[order]) for unit in np.eye(len(source))])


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
