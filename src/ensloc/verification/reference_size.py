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
    if reference == "full":
        reference_members = members
        lift = (size - 1) / (members - 1)  # of the EOL of an uncorrelated pair
    else:
        reference_members = members - size
        lift = 0
    if lift <= _LARGEST_LIFT and reference_members >= _FEWEST_MEMBERS:
        return None
    noise = reference_members**-0.5
    opening = (
        f"The reference ensemble is too small to be trusted: correlations of "
        f"{reference_members} members have a noise of about {noise:.2f} of their own."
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
    """What the reference's noise adds to a mean squared error, given the ``raw`` one.

    The variance of a correlation of n members goes as 1/(n − 1), whatever the distribution. That
    of a held-out reference adds to the subsample's. A reference that contains the subsample
    cancels some of the subsample's, and so its contribution is negative.
    """
    of_subsample = 1 / (size - 1)
    of_reference: Floats | float
    if reference == "full":
        of_reference = -1 / (members - 1)
    else:
        of_reference = 1 / np.maximum(members - size - 1, 1)
    return np.asarray(raw * of_reference / (of_subsample + of_reference))


def worth_in_members(
    errors: Floats, raw: Floats, sizes: Floats, members: int, reference: Reference
) -> Floats:
    """How many unlocalized members have the mean squared ``errors[method, size]``.

    ``raw`` is the unlocalized error at the ``sizes``, which ascend. Between them it is interpolated
    in logarithms, and beyond them it is taken to go as 1/(n − 1). The reference's noise is first
    taken out, and the worth is NaN where nothing is left.
    """
    noise = reference_noise(raw, sizes, members, reference)

    def log_without_noise(squared_error: Floats) -> Floats:
        return np.log(np.where(squared_error > noise, squared_error - noise, np.nan))

    log_error = log_without_noise(errors)
    log_raw = np.minimum.accumulate(log_without_noise(raw))  # must fall, to be inverted
    within_sizes = np.clip(log_error, log_raw[-1], log_raw[0])
    log_freedom = np.interp(-within_sizes, -log_raw, np.log(sizes - 1))  # ln(n − 1)
    return np.asarray(1 + np.exp(log_freedom + within_sizes - log_error))


def add_reference_measures(
    scores: dict[int, xr.Dataset], members: int, reference: Reference
) -> None:
    """Add to the scores of each subsample size, which ascend, the measures that can be known.

    A held-out reference gives its noise's share of each error, and several sizes give the worth.
    """
    sizes = np.array(list(scores))
    by_size = list(scores.values())
    names = by_size[0]["method_name"].to_numpy()
    raw = np.array([of_size["raw_rmsd"] for of_size in by_size]) ** 2
    errors = np.transpose([of_size["rmsd"].sel(method_name=names) for of_size in by_size]) ** 2

    measures = {}
    if reference == "held-out":
        noise = reference_noise(raw, sizes, members, reference)
        measures["reference_noise_percent"] = np.minimum(100 * ratio(noise, errors), 100)
    if len(sizes) > 1:
        measures["worth_members"] = worth_in_members(errors, raw, sizes, members, reference)
    for name, values in measures.items():
        for index, of_size in enumerate(by_size):
            of_size[name] = xr.DataArray(values[:, index], {"method_name": names})
