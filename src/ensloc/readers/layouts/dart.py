"""DART's own state files. They hold a model's variables, which its layout then translates."""

import re

import xarray as xr

from ensloc.readers.contents import PASSED_OVER

_FIRST_DOMAIN = "_d01"


def as_the_model_writes(dataset: xr.Dataset) -> xr.Dataset:
    """With the members alone among DART's copies, and no number of a domain in the names."""
    if "CopyMetaData" in dataset.variables:
        dataset = _members_only(dataset)
    if f"west_east{_FIRST_DOMAIN}" in dataset.dims:
        names = {str(name) for name in (*dataset.variables, *dataset.dims)}
        bare = {name: name.removesuffix(_FIRST_DOMAIN) for name in names}
        dataset = dataset.rename({name: bare[name] for name in names if bare[name] not in names})
    return dataset


def _members_only(dataset: xr.Dataset) -> xr.Dataset:
    """The other copies are the mean, the spread and the inflation."""
    descriptions = dataset.variables["CopyMetaData"]
    positions = {}
    for position, text in enumerate(descriptions.to_numpy().ravel()):
        if matched := re.search(r"ensemble member\s+(\d+)", str(text)):
            positions[int(matched[1])] = position
    if not positions or descriptions.ndim != 1:
        return dataset
    (dim,) = descriptions.dims
    members = dataset.isel({dim: list(positions.values())}).drop_vars("CopyMetaData")
    members.coords[dim] = (dim, list(positions), {"standard_name": "realization"})
    if len(positions) < descriptions.size:
        members.attrs = members.attrs | {PASSED_OVER: ["the copies that are no members"]}
    return members
