"""How a diagnosis' file holds its results by region, beside those of the whole domain."""

from collections.abc import Mapping

import xarray as xr

BY_REGION = "_by_region"  # ends the name of an array that has the dimension ``region`` in front


def with_regions(whole: xr.Dataset, regions: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Add each array's counterpart by region, if there are any regions."""
    if not regions:
        return whole
    joined = xr.concat(list(regions.values()), "region", data_vars="all")
    regional = {f"{name}{BY_REGION}": joined[name] for name in joined}
    return whole.assign(regional).assign_coords(region=list(regions))
