"""What the diagnoses that work by separation class and by region have in common."""

from collections.abc import Mapping

import xarray as xr

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError
from ensloc.core.separation import Classes
from ensloc.methods.by_region import BY_REGION


def shared_classes(by_cycle: Mapping[str, Classes], key: str) -> Classes:
    """The separation classes, which all cycles must share. ``key`` is where to set them."""
    first_cycle, classes = next(iter(by_cycle.items()))
    for cycle in by_cycle:
        if by_cycle[cycle] != classes:
            raise InputError(
                f"The cycles {readable(first_cycle)} and {readable(cycle)} have different grids, "
                f"which gave them different separation classes. Set {key}.class_width and "
                f"{key}.max_separation, to pool them."
            )
    return classes


def domains_of(result: xr.Dataset) -> list[xr.Dataset]:
    """The whole domain and then each region, all with the whole domain's names for their arrays."""
    regional_names = [str(name) for name in result if BY_REGION in str(name)]
    plain_names = {name: name.removesuffix(BY_REGION) for name in regional_names}
    regional = result[regional_names].rename(plain_names)
    regions = [regional.isel(region=index) for index in range(result.sizes.get("region", 0))]
    return [result, *regions]


def domain_names(result: xr.Dataset) -> list[str]:
    """In the order of ``domains_of``."""
    regions = result["region"].to_numpy().tolist() if "region" in result.dims else []
    return ["Whole domain", *regions]
