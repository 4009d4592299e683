"""What the size of the reference ensemble does to the scores."""

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.slabs import Reference

# Both limits are a tenth of a perfect correlation; Necker et al. (2023) have 0.04 and 0.03.
_LARGEST_LIFT = 0.1
_FEWEST_MEMBERS = 100  # their correlations have a noise of 1/√100


def reference_warning(members: int, size: int, reference: Reference) -> str | None:
    """What a small reference does to the result, or None if it can be trusted."""
    behind = members if reference == "full" else members - size
    lift = (size - 1) / (members - 1) if reference == "full" else 0
    if lift <= _LARGEST_LIFT and behind >= _FEWEST_MEMBERS:
        return None
    opening = (
        f"The reference ensemble is too small to be trusted: correlations of {behind} members "
        f"have a noise of about {behind**-0.5:.2f} of their own."
    )
    if reference == "held-out":
        return (
            f"{opening} The fitted factors are not lifted by it, but that noise is in every "
            "RMSD, so the reductions are understated."
        )
    return (
        f"{opening} Each subsample of {size} is also part of it, which lifts the EOL of "
        f"uncorrelated pairs from 0 to about {lift:.2f}. So the fitted factors are too large, "
        "the reductions are understated, and the ranking is biased against SEC and M15. "
        "Use more members, a smaller sampling.size, or sampling.reference: held-out."
    )


def reference_noise(raw: Floats, size: Floats | int, members: int, reference: Reference) -> Floats:
    """What the reference's own noise adds to a mean squared error, given that of RAW.

    The noise of a correlation goes as 1/(n − 1), whatever the distribution. It adds to that of a
    held-out subsample. It cancels part of that of a subsample within, and so is negative.
    """
    theirs = -1 / (members - 1) if reference == "full" else 1 / np.maximum(members - size - 1, 1)
    return np.asarray(raw * theirs / (1 / (size - 1) + theirs))


def worth_in_members(
    errors: Floats, raw: Floats, sizes: Floats, members: int, reference: Reference
) -> Floats:
    """How many raw members have the mean squared ``errors[method, size]``. The sizes ascend.

    Between the sizes, RAW's error is interpolated. Beyond them it is taken to go as 1/(n − 1).
    """
    noise = reference_noise(raw, sizes, members, reference)
    own, known = (np.log(np.where(e > noise, e - noise, np.nan)) for e in (errors, raw))
    known = np.minimum.accumulate(known)
    nearest = np.clip(own, known[-1], known[0])
    return np.asarray(1 + np.exp(np.interp(-nearest, -known, np.log(sizes - 1)) + nearest - own))


def add_reference_measures(
    scores: dict[int, xr.Dataset], members: int, reference: Reference
) -> None:
    """To the scores of each size, ascending: the reference's share of the error, and the worth."""
    sizes, names = np.array(list(scores)), next(iter(scores.values()))["method_name"]
    raw = np.array([own["raw_rmsd"] for own in scores.values()]) ** 2
    errors = np.transpose([own["rmsd"].sel(method_name=names) for own in scores.values()]) ** 2
    measures = {}
    if reference == "held-out":
        noise = reference_noise(raw, sizes, members, reference)
        measures["reference_noise_percent"] = np.minimum(100 * ratio(noise, errors), 100)
    if len(sizes) > 1:
        measures["worth_members"] = worth_in_members(errors, raw, sizes, members, reference)
    for name, values in measures.items():
        for own, column in zip(scores.values(), values.T, strict=True):
            own[name] = xr.DataArray(column, {"method_name": names.to_numpy()})
