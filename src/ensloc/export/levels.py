"""Check a model's levels against the study's, and carry profiles from the one to the other."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.vertical import Levels


def check_model_levels(levels: Levels, diagnosed: Levels) -> None:
    if not is_monotonic(levels.values):
        raise InputError("--levels must rise or fall throughout. Give them in the model's order.")
    with np.errstate(invalid="ignore", divide="ignore"):  # an impossible level has no position
        outside = levels.take(~levels.within(diagnosed))
    if outside:
        raise InputError(
            f"--levels has {outside.in_words()}, outside the diagnosed "
            f"{first_to_last(diagnosed.take(diagnosed.bottom_up))}, and nothing is extrapolated. "
            "Give levels within that range, in the same units, or run the study on "
            "levels that span the model's, such as `levels: native`."
        )


def is_monotonic(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def first_to_last(levels: Levels) -> str:
    """Their range in words, with its units."""
    return levels.coordinate.with_units(f"{levels.values[0]:g} to {levels.values[-1]:g}")


def profile_onto(lengths: Floats, study_levels: Levels, model_levels: Levels) -> Floats:
    """Interpolate the logarithm of lengths, across gaps too. NaN beyond the last that is known."""
    is_known = np.isfinite(lengths)
    if not is_known.any():
        return np.full(len(model_levels), np.nan)
    log_lengths = np.log(np.where(is_known, lengths, 1))
    interpolated = np.exp(study_levels.weights_onto(model_levels, is_known) @ log_lengths)
    is_inside = model_levels.within(study_levels.take(is_known))
    return np.where(is_inside, interpolated, np.nan)
