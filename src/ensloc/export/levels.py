"""Check a model's levels against the study's, and carry profiles from the one to the other."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.vertical import Levels


def check_model_levels(levels: Levels, diagnosed: Levels) -> None:
    steps = np.diff(levels.values)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError("--levels must rise or fall throughout. Give them in the model's order.")
    if outside := levels.take(~levels.within(diagnosed)):
        raise InputError(
            f"--levels has {outside.in_words()}, outside the diagnosed "
            f"{diagnosed.values.max():g} to {diagnosed.values.min():g} hPa, and nothing is "
            "extrapolated. Give levels within that range, "
            "in hPa, or run the study on levels that span the model's, such as `levels: native`."
        )


def profile_onto(lengths: Floats, source: Levels, target: Levels) -> Floats:
    """Interpolate the logarithm of lengths, across gaps too. NaN beyond the last that is known."""
    is_known = np.isfinite(lengths)
    if not is_known.any():
        return np.full(len(target), np.nan)
    inside = source.weights_onto(target, is_known) @ np.log(np.where(is_known, lengths, 1))
    return np.where(target.within(source.take(is_known)), np.exp(inside), np.nan)
