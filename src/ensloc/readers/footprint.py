"""Which columns of a cycle's grid the study uses, and where they lie."""

from dataclasses import dataclass
from math import prod

import numpy as np

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.errors import InputError
from ensloc.core.geography import band_areas
from ensloc.core.statistics.sums import WEIGHT
from ensloc.readers.contents import Grid
from ensloc.readers.files import retry_passing_errors
from ensloc.readers.inventory import Inventory
from ensloc.readers.mask import read_mask
from ensloc.readers.member_files import open_member_files
from ensloc.readers.options import Domain, ReadOptions


@dataclass(frozen=True)
class Footprint:
    positions: Integers  # in the flattened grid, ascending
    coordinates: dict[
        str, Floats
    ]  # latitude and longitude in degrees, and weights, as far as known

    def __len__(self) -> int:
        return len(self.positions)


@retry_passing_errors
def footprint_of(inventory: Inventory, options: ReadOptions) -> Footprint:
    grid, domain, source = inventory.grid, options.domain, inventory.member_files[0]
    with open_member_files(source, options) as contents:
        coordinates: dict[str, Floats] = {
            name: contents.arrange(values, grid.horizontal).ravel().astype(np.float64)
            for name, values in contents.location().items()
        }
    try:
        is_in = _thinned(grid, domain) & _in_box(coordinates, domain)
        if domain.weights:
            coordinates[WEIGHT] = _areas(coordinates, grid)
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None
    positions = np.flatnonzero(is_in)
    if domain.mask:
        location = {name: coordinates[name][positions] for name in coordinates if name != WEIGHT}
        positions = positions[read_mask(domain.mask, grid, positions, location, "domain.mask")]
    if not len(positions):
        raise InputError(
            f"{source.path}: none of its columns lies in the domain. Its grid is {grid.shape}"
            f"{extent_in_words(coordinates)}. Widen domain."
        )
    coordinates = {name: values[positions] for name, values in coordinates.items()}
    if domain.weights:
        coordinates[WEIGHT] /= coordinates[WEIGHT].mean()
    return Footprint(positions, coordinates)


def extent_in_words(coordinates: dict[str, Floats]) -> str:
    return "".join(
        f", {name} {np.nanmin(coordinates[name]):.4g} to {np.nanmax(coordinates[name]):.4g}"
        for name in ("latitude", "longitude")
        if name in coordinates
    )


def _thinned(grid: Grid, domain: Domain) -> Booleans:
    """The border and the stride count along the last two dimensions, from their low ends."""
    if domain.border and len(grid.horizontal) < 2:
        raise InputError(
            f"its columns ({grid.shape}) lie in no rows, so it has no border to trim. "
            "Use a box or domain.mask instead of domain.border."
        )
    is_in = np.ones((), dtype=bool)
    for dim, length in grid.horizontal.items():
        along = np.ones(length, dtype=bool)
        if dim in list(grid.horizontal)[-2:]:
            along[:] = False
            along[domain.border : max(length - domain.border, 0) : domain.stride] = True
        is_in = np.logical_and.outer(is_in, along[::-1] if dim in grid.descending else along)
    return is_in.ravel()


def _in_box(coordinates: dict[str, Floats], domain: Domain) -> Booleans | bool:
    if not (domain.latitude or domain.longitude):
        return True
    if len(coordinates) < 2:
        raise InputError(
            "it gives no latitude and longitude for its columns. Use domain.mask instead of a box."
        )
    return domain.contains(coordinates["latitude"], coordinates["longitude"])


def _areas(coordinates: dict[str, Floats], grid: Grid) -> Floats:
    distinct = [len(np.unique(values)) for values in coordinates.values()]
    if len(distinct) < 2 or prod(distinct) != prod(grid.horizontal.values()):
        raise InputError(
            "its grid is not one of latitudes by longitudes, so the areas of its cells are "
            "unknown. Leave domain.weights out."
        )
    return band_areas(coordinates["latitude"])
