"""Check a model's levels against the study's, and carry profiles from the one to the other."""

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.errors import InputError, listed
from ensloc.core.regridding import interpolation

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


def profile_onto(lengths: Floats, source: Floats, target: Floats) -> Floats:
    """Interpolate the logarithm of lengths, across gaps too. NaN beyond the last that is known."""
    is_known = np.isfinite(lengths)
    if not is_known.any():
        return np.full(len(target), np.nan)
    inside = interpolation(source, target, is_known) @ np.log(np.where(is_known, lengths, 1))
    return np.where(within(target, source[is_known]), np.exp(inside), np.nan)
