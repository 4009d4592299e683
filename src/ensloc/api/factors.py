"""The methods as functions on xarray data."""

from typing import get_args

import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, suggestion
from ensloc.core.statistics.sums import PAIR_DIMS, Sums
from ensloc.methods.eol import Grouping, optimal_factor
from ensloc.methods.m15.vertical import raw_m15


def eol(statistics: xr.Dataset, grouping: Grouping = "single") -> xr.DataArray:
    """The empirical optimal localization (EOL) of Necker et al. (2023), Eq. 7.

        α = ΣrR / Σr²

    r is the correlation of two points in a subsample, and R that in the reference ensemble. The
    sums run over columns and subsamples, and α is the factor that minimises Σ(αr − R)².

    Parameters
    ----------
    statistics
        From ``column_statistics`` or ``statistics.zarr``. Cycles that were concatenated along a
        further dimension are pooled.
    grouping
        ``"single"`` fits each variable pair alone, ``"self"`` pools the self-correlations and
        the cross-correlations, and ``"all"`` pools everything.

    Returns
    -------
    Factors without units, over ``(ref_variable, ref_level, variable, level)``. Negative ones
    become 0, those above 1 stay, and those without any data are NaN.

    Raises
    ------
    InputError
        If the grouping is unknown, a sum is missing, or the subsample sizes differ.

    Examples
    --------
    ::

        statistics = ensloc.column_statistics(ensemble, size=40)
        ensloc.eol(statistics).sel(ref_variable="T", ref_level=500, variable="Q")
    """
    if grouping not in get_args(Grouping):
        raise InputError(f"grouping is {grouping!r}. {suggestion(grouping, get_args(Grouping))}")
    factor = optimal_factor(Sums.from_dataset(statistics), grouping)
    return _labelled(factor, statistics, "eol", "empirical optimal localization")


def m15(statistics: xr.Dataset) -> xr.DataArray:
    """The raw vertical localization of Ménétrier et al. (2015), which needs no reference.

    It is E[B*ij²] / E[Bij²], for the true covariance B* and the covariance B of n members that
    need not be Gaussian. Eq. 4 of Destouches et al. (2021) gives that from the subsamples' own
    second and fourth moments, summed over the columns.

    Parameters
    ----------
    statistics
        As for ``eol``.

    Returns
    -------
    Factors on covariances, without units, over ``(ref_variable, ref_level, variable, level)``.
    They are neither clipped nor scaled: Gaussian subsamples give (n − 1)/(n + 1) at zero
    separation. Those without any data are NaN.

    Raises
    ------
    InputError
        If a sum is missing, or the subsample sizes differ.

    Examples
    --------
    ::

        statistics = ensloc.column_statistics(ensemble, size=40)
        ensloc.m15(statistics).sel(ref_variable="T", variable="T")
    """
    factor = raw_m15(Sums.from_dataset(statistics))
    return _labelled(factor, statistics, "m15", "raw M15 localization")


def _labelled(factor: Floats, statistics: xr.Dataset, name: str, long_name: str) -> xr.DataArray:
    coords = {dim: statistics[dim].variable for dim in PAIR_DIMS}
    return xr.DataArray(factor, coords, PAIR_DIMS, name, {"long_name": long_name, "units": "1"})
