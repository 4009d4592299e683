"""An ensemble's files as one lazy Dataset, for scripts and notebooks."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import groupby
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
from ensloc.readers.discovery import Catalogue, nothing_matches
from ensloc.readers.footprint import footprint_of
from ensloc.readers.header import column_bytes
from ensloc.readers.inventory import (
    Inventory,
    lead_difference,
    take_inventory,
    variables_difference,
)
from ensloc.readers.levels import StudyLevels, read_tile, settle_levels
from ensloc.readers.member_files import describe_member_files
from ensloc.readers.options import LevelChoice, ReadOptions
from ensloc.readers.patterns import Pattern
from ensloc.readers.tiles import cut_tiles

# Correlating needs all members of a column at once, and each range of columns reopens the files.
SLAB_BYTES = 512 * 2**20
_CHUNKS_PER_SLAB = 8


class _LevelsKey(Section):
    levels: LevelChoice = None


def open_ensemble(
    path: str | PathLike[str],
    *,
    levels: Sequence[float] | Literal["native"] | None = None,
    variables: Mapping[str, str] | Sequence[str] | None = None,
    lead: str | timedelta | None = None,
    members: int | None = None,
    min_members: int | None = None,
    dimensions: Mapping[str, str | Sequence[str]] | None = None,
    pressure: str | None = None,
    pressure_units: str | None = None,
    domain: Mapping[str, Any] | None = None,
    hydrometeors: bool = False,
) -> xr.Dataset:
    """Open an ensemble on pressure levels, without reading its values yet.

    ``path`` is a study file's ``input.path``, relative to the working directory. ``levels`` and
    the other keywords are the study keys of the same names. With ``min_members``, the members
    that all cycles have are opened. ``hydrometeors`` adds those of QC, QI, QR, QS and QG found.

    Returns
    -------
    A Dask-backed Dataset with one variable per label, over ``(cycle, member, level, column)``.
    Levels are in hPa. Points below the ground or above the model's top are NaN.
    """
    keys = {"variables": variables, "lead": lead, "members": members, "pressure": pressure}
    keys |= {"min_members": min_members, "pressure_units": pressure_units}
    options = validated(
        ReadOptions,
        {"path": path, "dimensions": dimensions, "domain": domain, "hydrometeors": hydrometeors}
        | keys,
    )
    choice = validated(_LevelsKey, {"levels": levels}).levels
    inventories = _inventories(options)
    first = inventories[0]
    footprint = footprint_of(first, options)
    settled = settle_levels(choice, first, footprint.positions, options)
    cycles = [
        _lazy_fields(inventory, footprint.positions, options, settled) for inventory in inventories
    ]
    dims = ("cycle", "member", "level", "column")
    arrays = {
        label: (dims, dask.array.stack([cycle[label] for cycle in cycles]), {"units": v.units})
        for label, v in first.variables.items()
    }
    coords: dict[str, Any] = {
        "cycle": _cycle_coordinate([inventory.cycle for inventory in inventories]),
        "member": first.members,
        "level": ("level", list(settled.pressures), {"units": "hPa"}),
    }
    coords |= {name: ("column", values) for name, values in footprint.coordinates.items()}
    return xr.Dataset(arrays, coords)


def _inventories(options: ReadOptions) -> list[Inventory]:
    pattern = Pattern(options.path, Path.cwd())
    catalogue = Catalogue(pattern.find(), options)
    for error in catalogue.unplaced.values():
        raise error
    if not catalogue.cycles:
        raise nothing_matches(pattern)
    inventories = [
        take_inventory(cycle, describe_member_files(matches, cycle, options))
        for cycle, matches in catalogue.cycles.items()
    ]
    first = inventories[0]
    everywhere = set.intersection(*(set(inventory.members) for inventory in inventories))
    for inventory in inventories if options.min_members else ():
        inventory.left_out = sorted(set(inventory.members) - everywhere)
    for inventory in inventories:
        if difference := _difference(inventory, first, options.min_members or options.members):
            raise InputError(
                f"Cycle {readable(inventory.cycle)} cannot be opened: {difference}. "
                "Narrow the path to complete cycles of one ensemble."
            )
    return inventories


def _difference(this: Inventory, first: Inventory, expected: int | None) -> str | None:
    if expected and len(this.members) < expected:
        return f"it has {len(this.members)} members, not {expected}"
    if this.members != first.members:
        return "its members are not those of the first cycle, and min_members is not set"
    mine, theirs = ((i.grid.horizontal, i.grid.coordinates, i.grid.levels) for i in (this, first))
    is_turned = this.grid.descending != first.grid.descending
    if mine != theirs or is_turned or list(this.grid.horizontal) != list(first.grid.horizontal):
        return "its grid is not that of the first cycle"
    return variables_difference(this.variables, first.variables) or lead_difference(
        this.lead, first.lead
    )


def _lazy_fields(
    inventory: Inventory, positions: Integers, options: ReadOptions, levels: StudyLevels
) -> dict[str, Any]:
    members, depth = len(inventory.members), len(levels.pressures)
    size = column_bytes(inventory.variables, depth)
    columns = min(max(SLAB_BYTES // (members * size), 1), len(positions))
    group = max(SLAB_BYTES // (_CHUNKS_PER_SLAB * columns * size), 1)
    tiles = cut_tiles(inventory, positions, options, group, columns)
    reads = [(t, delayed(read_tile)(delayed(t, traverse=False), levels)[0]) for t in tiles]
    rows = [list(row) for _, row in groupby(reads, key=lambda read: read[0].members)]

    def lazy(index: int, dtype: str) -> Any:
        chunks = [
            [
                [
                    dask.array.from_delayed(r[index], (t.shape[0], depth, t.shape[1]), dtype)
                    for t, r in row
                ]
            ]
            for row in rows
        ]
        return dask.array.block(chunks)

    return {label: lazy(i, v.dtype) for i, (label, v) in enumerate(inventory.variables.items())}


def _cycle_coordinate(cycles: list[str]) -> Any:
    try:
        return np.array(["NaT" if c == UNDATED else readable(c) for c in cycles], "datetime64[s]")
    except ValueError:  # a date of a model's calendar, such as 30 February
        return cycles
