"""Which columns of a cycle's grid the study uses, and where they lie."""

from dataclasses import dataclass
from math import prod

import numpy as np

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.errors import InputError
from ensloc.core.geography import band_areas
from ensloc.core.statistics.sums import WEIGHT
from ensloc.readers.cf.grid import GEOGRAPHIC
from ensloc.readers.contents import Grid
from ensloc.readers.files import retry_passing_errors
from ensloc.readers.inventory import Inventory
from ensloc.readers.mask import read_mask
from ensloc.readers.member_files import open_member_files
from ensloc.readers.options import Domain, ReadOptions


@dataclass(frozen=True)
class Footprint:
    """The columns in use."""

    positions: Integers  # in the flattened grid, ascending
    # Their latitude and longitude in degrees, as far as known, and their weights if asked for.
    coordinates: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.positions)


@retry_passing_errors
def footprint_of(inventory: Inventory, options: ReadOptions) -> Footprint:
    """The columns that meet all conditions of ``options.domain``."""
    grid = inventory.grid
    domain = options.domain
    location = _read_location(inventory, options)
    try:
        is_in_domain = _within_border_and_stride(grid, domain)
        if domain.latitude or domain.longitude:
            is_in_domain &= _within_box(location, domain)
        areas = _cell_areas(location, grid) if domain.weights else None
    except InputError as error:
        raise InputError(f"{inventory.path}: {error}") from None
    positions = np.flatnonzero(is_in_domain)
    if domain.mask:
        places = _at(positions, location)
        positions = positions[read_mask(domain.mask, grid, positions, places, "domain.mask")]
    if not len(positions):
        raise InputError(
            f"{inventory.path}: none of its columns lies in the domain. Its grid is {grid.shape}"
            f"{extent_in_words(location)}. Widen domain."
        )
    coordinates = _at(positions, location)
    if areas is not None:
        coordinates[WEIGHT] = areas[positions] / areas[positions].mean()
    return Footprint(positions, coordinates)


def extent_in_words(coordinates: dict[str, Floats]) -> str:
    """Such as ``, latitude 40 to 42, longitude 5 to 8``, to follow the shape of a grid."""
    return "".join(
        f", {name} {np.nanmin(coordinates[name]):.4g} to {np.nanmax(coordinates[name]):.4g}"
        for name in GEOGRAPHIC
        if name in coordinates
    )


def _read_location(inventory: Inventory, options: ReadOptions) -> dict[str, Floats]:
    """The latitude and longitude of all columns of the flattened grid, as far as known."""
    with open_member_files(inventory.member_files[0], options) as contents:
        return {
            name: contents.arrange(values, inventory.grid.horizontal).ravel().astype(np.float64)
            for name, values in contents.read_location().items()
        }


def _at(positions: Integers, location: dict[str, Floats]) -> dict[str, Floats]:
    return {name: values[positions] for name, values in location.items()}


def _within_border_and_stride(grid: Grid, domain: Domain) -> Booleans:
    """Both count along the last two dimensions, from their low ends."""
    if domain.border and len(grid.horizontal) < 2:
        raise InputError(
            f"its columns ({grid.shape}) lie in no rows, so it has no border to trim. "
            "Use a box or domain.mask instead of domain.border."
        )
    thinned_dims = list(grid.horizontal)[-2:]
    is_column_kept = np.ones((), dtype=bool)
    for dim, length in grid.horizontal.items():
        kept = slice(None)
        if dim in thinned_dims:
            kept = slice(domain.border, max(length - domain.border, 0), domain.stride)
        is_kept = np.zeros(length, dtype=bool)
        is_kept[kept] = True
        if dim in grid.descending:
            is_kept = is_kept[::-1]
        is_column_kept = np.logical_and.outer(is_column_kept, is_kept)
    return is_column_kept.ravel()


def _within_box(location: dict[str, Floats], domain: Domain) -> Booleans:
    if len(location) < 2:
        raise InputError(
            "it gives no latitude and longitude for its columns. Use domain.mask instead of a box."
        )
    return domain.contains(location["latitude"], location["longitude"])


def _cell_areas(location: dict[str, Floats], grid: Grid) -> Floats:
    distinct_values = [len(np.unique(values)) for values in location.values()]
    if len(location) < 2 or prod(distinct_values) != prod(grid.horizontal.values()):
        raise InputError(
            "its grid is not one of latitudes by longitudes, so the areas of its cells are "
            "unknown. Leave domain.weights out."
        )
    return band_areas(location["latitude"])
