"""The methods as functions on xarray data."""

from typing import get_args

import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, suggestion
from ensloc.core.statistics.sums import PAIR_DIMS, Sums
from ensloc.methods.eol import Grouping, optimal_factor
from ensloc.methods.m15.vertical import raw_m15


def eol(statistics: xr.Dataset, grouping: Grouping = "single") -> xr.DataArray:
    """The empirical optimal localization α = ΣrR / Σr² (Necker et al. 2023, Eq. 7).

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
    Factors over ``(ref_variable, ref_level, variable, level)``. Negative ones become 0, those
    above 1 stay, and those without any data are NaN.
    """
    if grouping not in get_args(Grouping):
        raise InputError(f"grouping is {grouping!r}. {suggestion(grouping, get_args(Grouping))}")
    factor = optimal_factor(Sums.from_dataset(statistics), grouping)
    return _labelled(factor, statistics, "eol", "empirical optimal localization")


def m15(statistics: xr.Dataset) -> xr.DataArray:
    """The raw vertical localization E[B*²] / E[B²] (Destouches et al. 2021, Eq. 4).

    It uses the subsamples' covariances B and fourth moments, and never the reference ensemble.

    Parameters
    ----------
    statistics
        As for ``eol``.

    Returns
    -------
    Factors over ``(ref_variable, ref_level, variable, level)``, neither clipped nor scaled:
    Gaussian subsamples of n members give (n − 1)/(n + 1) at zero separation.
    """
    factor = raw_m15(Sums.from_dataset(statistics))
    return _labelled(factor, statistics, "m15", "raw M15 localization")


def _labelled(factor: Floats, statistics: xr.Dataset, name: str, long_name: str) -> xr.DataArray:
    coords = {dim: statistics[dim].variable for dim in PAIR_DIMS}
    return xr.DataArray(factor, coords, PAIR_DIMS, name, {"long_name": long_name, "units": "1"})
