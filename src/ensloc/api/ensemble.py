"""An ensemble's files as one lazy Dataset, for scripts and notebooks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import delayed

from ensloc.core.arrays import Integers
from ensloc.core.cycles import UNDATED, readable
from ensloc.core.errors import InputError
from ensloc.core.validation import Section, validated
from ensloc.readers.contents import Grid
from ensloc.readers.discovery import Catalogue, nothing_matches
from ensloc.readers.footprint import footprint_of
from ensloc.readers.header import column_bytes
from ensloc.readers.inventory import (
    Inventory,
    lead_difference,
    take_inventory,
    variables_difference,
)
from ensloc.readers.level_keys import LevelChoice
from ensloc.readers.levels import StudyLevels, read_tile, settle_levels
from ensloc.readers.member_files import describe_member_files
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import Pattern
from ensloc.readers.plausibility import check_plausible
from ensloc.readers.tiles import cut_tiles

# Correlating needs all members of a column at once, and each range of columns reopens the files.
SLAB_BYTES = 512 * 2**20
_CHUNKS_PER_SLAB = 8


class _LevelsKey(Section):
    """Checks ``levels`` with the messages of a study file."""

    levels: LevelChoice = None


def open_ensemble(
    path: str | PathLike[str],
    *,
    levels: Sequence[float | str] | Literal["native"] | None = None,
    variables: Mapping[str, str] | Sequence[str] | None = None,
    lead: str | timedelta | None = None,
    lagged: Sequence[str | timedelta] | None = None,
    members: int | None = None,
    min_members: int | None = None,
    dimensions: Mapping[str, str | Sequence[str]] | None = None,
    pressure: str | None = None,
    pressure_units: str | None = None,
    vertical: str | Mapping[str, str] | None = None,
    domain: Mapping[str, Any] | None = None,
    hydrometeors: bool = False,
    check_values: bool = True,
) -> xr.Dataset:
    """Open an ensemble's files as one Dataset, whose values are read when they are computed.

    The files may be NetCDF, GRIB or Zarr, in CF's terms or in any model layout that ensloc knows.
    Each member's column is interpolated to the levels, linearly in ln p or in metres, and never
    extrapolated. The arguments are the study keys of the same names.

    Parameters
    ----------
    path
        A file, or a pattern with ``{cycle}``, ``{member}`` or shell wildcards in it, relative to
        the working directory.
    levels
        Pressures in hPa, or heights or depths in m, as the files' vertical coordinate is. Or
        ``"native"`` for the model's levels, each labelled with its mean pressure, height or depth,
        or else its number. By default, files on fixed levels keep them. Others get those of 20
        levels from 975 to 100 hPa that at least half of the columns reach, or else the median
        heights or depths of up to 30 of their levels.
    variables
        The files' names by label, such as ``{"T": "temp"}``, or names that are their own labels.
        By default, those of T, Q, U and V that are found, or of T, S, U and V in an ocean. In the
        atmosphere, what is labelled T is converted from a potential temperature, and Q from a
        mixing ratio or a relative humidity.
    lead
        The lead time, such as ``"6h"``. It is needed if the files have several.
    lagged
        The lead times of a time-lagged ensemble, such as ``["3h", "6h"]``. Its members are pooled,
        and each time at which all of these are valid is a cycle.
    members
        How many members each cycle must have, at least.
    min_members
        Open only the members that all cycles have, if they are at least so many. Without it,
        all cycles must have the same members.
    dimensions
        Names for dimensions that cannot be told from the files, under the keys ``member``,
        ``level``, ``cycle``, ``lead`` and ``horizontal``. The last may be a list.
    pressure
        The name of the variable that holds the pressure of the levels, if it is not found.
    pressure_units
        Its units, such as ``"Pa"`` or ``"hPa"``, if the files give none or wrong ones.
    vertical
        The vertical coordinate: ``"pressure"``, ``"height"``, ``"height-above-ground"``,
        ``"depth"`` or ``"level"``. By default pressure, or else the height or depth that the files
        have. Or a mapping with that under ``coordinate``, and ``variable`` and ``units`` for a
        height or depth, or ``positive`` for the way in which levels count.
    domain
        Which columns to open, by default all. The keys are ``latitude`` (south and north, in
        degrees), ``longitude`` (west and east), ``border`` and ``stride`` (in grid points),
        ``mask`` (a file), and ``weights`` (``"area"``).
    hydrometeors
        Whether to add those of QC, QI, QR, QS and QG that are found.
    check_values
        Whether to read some columns of the first member at once, and refuse a temperature,
        humidity or pressure that makes no physical sense. Perturbations pass.

    Returns
    -------
    xarray.Dataset
        One Dask-backed variable per label, over ``(cycle, member, level, column)``. It has the
        files' units, or K and kg/kg if it was converted. Points below the ground or sea floor,
        above the model's top or missing in the files are NaN. ``level`` is in hPa or m, or a
        level's number, and its CF attributes say which. ``cycle`` is NaT if the
        files tell no time, and text if a date exists only in the model's calendar. Along
        ``column`` lie ``latitude`` and ``longitude`` in degrees, as far as the files give them,
        and with ``weights`` a ``column_weight`` whose mean is 1.

    Raises
    ------
    InputError
        If an argument is wrong, no file matches, a file cannot be read or is ambiguous, or the
        members or cycles do not fit each other. The message names the cause and the remedy.
        Damage within a file's values shows only once they are computed.

    Examples
    --------
    ::

        ensemble = ensloc.open_ensemble(
            "forecasts/{cycle}/mem{member}.nc",
            levels=[850, 500, 250],
            lead="6h",
            domain={"latitude": [45, 55]},
        )
        spread = ensemble["T"].std("member").mean("column").compute()
    """
    level_choice = validated(_LevelsKey, {"levels": levels}).levels
    keys = {
        "path": path,
        "dimensions": dimensions,
        "domain": domain,
        "hydrometeors": hydrometeors,
        "check_values": check_values,
        "variables": variables,
        "lead": lead,
        "lagged": lagged,
        "members": members,
        "pressure": pressure,
        "min_members": min_members,
        "pressure_units": pressure_units,
        "vertical": vertical,
        "keeps_native_levels": level_choice == "native",
    }
    options = validated(ReadOptions, keys)
    inventories = _take_inventories(options)
    first = inventories[0]
    footprint = footprint_of(first, options)
    check_plausible(first, footprint.positions, options)
    study_levels = settle_levels(level_choice, first, footprint.positions, options)
    fields_by_cycle = [
        _lazy_fields(inventory, footprint.positions, options, study_levels)
        for inventory in inventories
    ]
    arrays = {}
    for label, variable in first.variables.items():
        values = dask.array.stack([fields[label] for fields in fields_by_cycle])
        arrays[label] = (("cycle", "member", "level", "column"), values, {"units": variable.units})
    coords: dict[str, Any] = {
        "cycle": _cycle_coordinate([inventory.cycle for inventory in inventories]),
        "member": first.members,
        "level": study_levels.vertical.to_labels(),
    }
    coords |= {name: ("column", values) for name, values in footprint.coordinates.items()}
    return xr.Dataset(arrays, coords)


def _take_inventories(options: ReadOptions) -> list[Inventory]:
    """One for each cycle. They all have the same members, grid and variables."""
    pattern = Pattern(options.path, Path.cwd())
    catalogue = Catalogue(pattern.find(), options)
    catalogue.refuse_unplaced()
    catalogue.refuse_unpooled()
    if not catalogue.cycles:
        raise nothing_matches(pattern, options.lagged)
    inventories = [
        take_inventory(cycle, describe_member_files(matches, cycle, options))
        for cycle, matches in catalogue.cycles.items()
    ]
    if options.min_members:
        in_all_cycles = set.intersection(*(set(inventory.members) for inventory in inventories))
        for inventory in inventories:
            inventory.left_out = sorted(set(inventory.members) - in_all_cycles)
    least_members = options.min_members or options.members
    for inventory in inventories:
        if difference := _difference(inventory, inventories[0], least_members):
            raise InputError(
                f"Cycle {readable(inventory.cycle)} cannot be opened: {difference}. "
                "Narrow the path to complete cycles of one ensemble."
            )
    return inventories


def _difference(inventory: Inventory, first: Inventory, least_members: int | None) -> str | None:
    if least_members and len(inventory.members) < least_members:
        return f"it has {len(inventory.members)} members, not {least_members}"
    if inventory.members != first.members:
        return "its members are not those of the first cycle, and min_members is not set"
    if not _is_same_grid(inventory.grid, first.grid):
        return "its grid is not that of the first cycle"
    difference = variables_difference(inventory.variables, first.variables)
    return difference or lead_difference(inventory.lead, first.lead)


def _is_same_grid(grid: Grid, other: Grid) -> bool:
    """Whether they have the same columns in the same order, and as many levels."""
    if grid.coordinate != other.coordinate:
        return False
    if grid.horizontal_difference(other) or grid.dims_opposite_to(other):
        return False
    return list(grid.horizontal) == list(other.horizontal) and grid.levels == other.levels


def _lazy_fields(
    inventory: Inventory, positions: Integers, options: ReadOptions, levels: StudyLevels
) -> dict[str, Any]:
    """Dask arrays of ``[member, level, column]`` by label, with a chunk for each tile."""
    level_count = len(levels.vertical)
    bytes_per_column = column_bytes(inventory.variables, level_count)
    columns_per_slab = SLAB_BYTES // (len(inventory.members) * bytes_per_column)
    columns = min(max(columns_per_slab, 1), len(positions))
    members = max(SLAB_BYTES // (_CHUNKS_PER_SLAB * columns * bytes_per_column), 1)
    tiles = cut_tiles(inventory, positions, options, members, columns)
    # One task reads all variables of a tile, and its first result is their values.
    reads = [delayed(read_tile)(delayed(tile, traverse=False), levels)[0] for tile in tiles]
    fields = {}
    for index, (label, variable) in enumerate(inventory.variables.items()):
        chunks_by_first_member = defaultdict(list)
        for tile, read in zip(tiles, reads, strict=True):
            shape = (tile.shape[0], level_count, tile.shape[1])
            chunk = dask.array.from_delayed(read[index], shape, variable.dtype)
            chunks_by_first_member[tile.members.start].append(chunk)
        # Nested as the axes are, with one chunk along the levels.
        nested_chunks = [[chunks] for chunks in chunks_by_first_member.values()]
        fields[label] = dask.array.block(nested_chunks)
    return fields


def _cycle_coordinate(cycles: list[str]) -> Any:
    times = ["NaT" if cycle == UNDATED else readable(cycle) for cycle in cycles]
    try:
        return np.array(times, "datetime64[s]")
    except ValueError:  # a date of a model's calendar, such as 30 February
        return cycles
