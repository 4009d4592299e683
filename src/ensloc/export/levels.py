"""Carry profiles and matrices between the study's levels and a model's, linearly in ln p."""

import numpy as np

from ensloc.arrays import Booleans, Floats, ratio
from ensloc.errors import InputError, listed

_SAME = 1e-4  # in ln p: a level that was rounded is still in range


def within(levels: Floats, known: Floats) -> Booleans:
    """Which levels lie in the range of the known ones."""
    low, high = known.min(initial=np.inf), known.max(initial=0)
    return np.asarray((levels >= low * (1 - _SAME)) & (levels <= high * (1 + _SAME)))


def in_words(levels: Floats) -> str:
    return f"{listed(f'{level:g}' for level in levels)} hPa"


def check_model_levels(levels: Floats, diagnosed: Floats) -> None:
    steps = np.diff(levels)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError("--levels must rise or fall throughout. Give them in the model's order.")
    if (outside := levels[~within(levels, diagnosed)]).size:
        raise InputError(
            f"--levels has {in_words(outside)}, outside the diagnosed {diagnosed.max():g} to "
            f"{diagnosed.min():g} hPa, and nothing is extrapolated. Give levels within that range, "
            "in hPa, or run the study on levels that span the model's, such as `levels: native`."
        )


def interpolation(source: Floats, target: Floats, is_known: Booleans | None = None) -> Floats:
    """The weights ``[target, source]``. A source level that is not known gets none."""
    order = np.argsort(source)
    order = order if is_known is None else order[is_known[order]]
    height, wanted = np.log(source[order]), np.log(target)
    return np.transpose([np.interp(wanted, height, unit[order]) for unit in np.eye(len(source))])


def profile_onto(lengths: Floats, source: Floats, target: Floats) -> Floats:
    """Interpolate the logarithm of lengths, across gaps too. NaN beyond the last that is known."""
    is_known = np.isfinite(lengths)
    if not is_known.any():
        return np.full(len(target), np.nan)
    inside = interpolation(source, target, is_known) @ np.log(np.where(is_known, lengths, 1))
    return np.where(within(target, source[is_known]), np.exp(inside), np.nan)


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
