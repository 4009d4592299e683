"""SCALE-RM history files: height levels with a pressure field, and a subdomain per process."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.layouts.marks import mark, mark_model_levels, set_start_from_units
from ensloc.readers.lazy import mosaic

NAME = "SCALE-RM"

_RowAndColumn = tuple[int, int]  # in the grid of processes


def recognises(dataset: xr.Dataset) -> bool:
    return _process_rank(dataset) is not None


def translate(dataset: xr.Dataset) -> xr.Dataset:
    mark_model_levels(dataset, "z", pressure_needs="PRES")
    mark(dataset, "QV", standard_name="specific_humidity")
    mark(dataset, "PT", standard_name="air_potential_temperature")
    mark(dataset, "Umet", standard_name="eastward_wind")
    mark(dataset, "Vmet", standard_name="northward_wind")
    set_start_from_units(dataset, "time")
    return dataset


def subdomain_of(dataset: xr.Dataset) -> _RowAndColumn | None:
    """The row and column of the file's subdomain, unless it holds the whole domain."""
    if not recognises(dataset) or _process_counts(dataset) == (1, 1):
        return None
    return _process_rank(dataset)


def join_subdomains(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Put together the subdomains that hold the same variables. Other models' files just pass."""
    by_variables: dict[frozenset[object], dict[_RowAndColumn, xr.Dataset]] = defaultdict(dict)
    whole_domains = []
    for dataset in datasets:
        if subdomain := subdomain_of(dataset):
            by_variables[frozenset(dataset.data_vars)][subdomain] = _without_halo(dataset)
        elif recognises(dataset):
            whole_domains.append(_without_halo(dataset))
        else:
            whole_domains.append(dataset)
    return [*whole_domains, *map(_join, by_variables.values())]


def _process_rank(dataset: xr.Dataset) -> _RowAndColumn | None:
    return _along_y_and_x(dataset, "scale_cartesC_prc_rank", older_name="rankidx")


def _process_counts(dataset: xr.Dataset) -> _RowAndColumn | None:
    return _along_y_and_x(dataset, "scale_cartesC_prc_num", older_name="procsize")


def _along_y_and_x(dataset: xr.Dataset, prefix: str, older_name: str) -> _RowAndColumn | None:
    """From an attribute per axis, or from an older one that holds x and then y."""
    attrs = dataset.attrs
    per_axis = [attrs[name] for name in (f"{prefix}_x", f"{prefix}_y") if name in attrs]
    numbers = np.ravel(per_axis or attrs.get(older_name, ()))
    if len(numbers) != 2:
        return None
    x, y = numbers
    return int(y), int(x)


def _without_halo(dataset: xr.Dataset) -> xr.Dataset:
    interior = {}
    for dim in dataset.dims:
        halo = dataset[dim].attrs.get("halo_local", (0, 0))
        interior[dim] = slice(halo[0], dataset.sizes[dim] - halo[1])
    return dataset.isel(interior)


def _join(subdomains: dict[_RowAndColumn, xr.Dataset]) -> xr.Dataset:
    first = next(iter(subdomains.values()))
    if not {"y", "x"}.issubset(first.dims):
        raise InputError("its subdomains can be joined only along y and x. Rename its dimensions.")
    counts = _process_counts(first)
    if counts is None:
        counts = np.max(list(subdomains), axis=0) + 1
    height, width = counts
    for y, x in product(range(height), range(width)):
        if (y, x) not in subdomains:
            raise InputError(
                f"of {height * width} subdomains, that of process {y * width + x} is not there. "
                "input.path must match them all, as in {member}/history.pe*.nc."
            )
    rows = [[subdomains[y, x].variables for x in range(width)] for y in range(height)]
    variables = {
        "y": xr.Variable.concat([row[0]["y"] for row in rows], "y"),
        "x": xr.Variable.concat([subdomain["x"] for subdomain in rows[0]], "x"),
    }
    for name, variable in first.variables.items():
        if {"y", "x"}.issubset(variable.dims):
            by_subdomain = [[subdomain[name] for subdomain in row] for row in rows]
            variables[str(name)] = mosaic(by_subdomain, "y", "x")
        elif {"y", "x", "yh", "xh"}.isdisjoint(variable.dims):
            variables[str(name)] = variable
    joined = xr.Dataset(variables, attrs=first.attrs)
    joined.encoding = first.encoding
    return joined
