"""Read each input file once, and write its members to ``ensemble.zarr`` on the study's levels."""

import shutil
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128_hexdigest

from ensloc.core.arrays import Booleans, Floats, recycled
from ensloc.core.errors import InputError
from ensloc.readers.footprint import Footprint, footprint_of
from ensloc.readers.header import column_bytes
from ensloc.readers.inventory import Inventory
from ensloc.readers.levels import StudyLevels, read_tile, settle_levels
from ensloc.readers.members import empty_members, identical_members
from ensloc.readers.patterns import MemberLabel
from ensloc.readers.tiles import Tile, cut_tiles
from ensloc.runtime.atomic import replacing
from ensloc.runtime.shards import Sharding
from ensloc.runtime.zarr_io import seal
from ensloc.study.stage_names import Stage
from ensloc.study.stages.failures import check_input_unchanged
from ensloc.study.stages.sharding import choose_sharding
from ensloc.study.stages.work import StageWork
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import InputFile, Lineage


class _TileSummary(NamedTuple):
    checksums: list[bytes]  # per member
    has_values: Booleans  # [member, variable]


class _CycleSummary(NamedTuple):
    checksums: dict[MemberLabel, bytes]
    has_values: Booleans  # [member, variable]


def interpolate(work: StageWork) -> Lineage:
    inventory = work.plan.arrival.relocated_inventory()
    footprint = footprint_of(inventory, work.study.reading)
    if work.state.levels.native:
        _check_native_levels(work, inventory, footprint)

    with replacing(work.store.path(Stage.INTERPOLATE)) as path:
        store = EnsembleStore(path, list(inventory.variables))
        summary = _write_ensemble(work, inventory, footprint, store)
        if empty := empty_members(inventory, summary.has_values, work.study.input.min_members):
            # Only reading shows that a member is empty, so the others are written again.
            inventory.left_out = empty
            shutil.rmtree(path)
            summary = _write_ensemble(work, inventory, footprint, store)
        lineage = work.finish(
            inputs=_with_checksums(work.lineage.inputs, inventory, summary.checksums),
            columns=len(footprint),
            members=inventory.members,
            empty_members=inventory.left_out,
            identical_members=identical_members(summary.checksums),
        )
        seal(path, lineage)
    return lineage


def _check_native_levels(work: StageWork, inventory: Inventory, footprint: Footprint) -> None:
    levels = settle_levels("native", inventory, footprint.positions, work.study.reading)
    if not work.state.levels.are_like(levels.pressures):
        coordinate = work.state.vertical.coordinate.name
        raise InputError(
            f"{inventory.path} does not fit the study's first cycle: its model levels lie at "
            f"other {coordinate}s. Replace it, or set levels to a list of {coordinate}s."
        )


def _write_ensemble(
    work: StageWork, inventory: Inventory, footprint: Footprint, store: EnsembleStore
) -> _CycleSummary:
    members = inventory.members
    levels = work.state.vertical
    sharding = choose_sharding(
        members=len(members),
        columns=len(footprint),
        column_bytes=column_bytes(inventory.variables, len(levels)),
        variables=len(inventory.variables),
        capacity=work.capacity(),
    )
    tiles = cut_tiles(
        inventory, footprint.positions, work.study.reading, sharding.members, sharding.width
    )
    store.create(inventory, levels, footprint, sharding)

    checksums: dict[MemberLabel, bytes] = defaultdict(bytes)
    has_values = np.zeros((len(members), len(inventory.variables)), dtype=bool)
    write_tile = partial(_write_tile, levels=work.state.levels, store=store, sharding=sharding)
    for tile, summary in zip(tiles, work.map(write_tile, tiles), strict=True):
        has_values[tile.members] |= summary.has_values
        for member, checksum in zip(members[tile.members], summary.checksums, strict=True):
            checksums[member] += checksum
    check_input_unchanged(work.plan.arrival)
    return _CycleSummary(dict(checksums), has_values)


def _write_tile(
    tile: Tile, levels: StudyLevels, store: EnsembleStore, sharding: Sharding
) -> _TileSummary:
    fields, checksums = read_tile(tile, levels, recycled())
    store.write(sharding, tile.members, tile.columns, fields)
    has_values = [[_has_values(member) for member in field] for field in fields]
    return _TileSummary(checksums, np.transpose(has_values))


def _has_values(member: Floats) -> bool:
    """Level by level, since the first nearly always settles it."""
    return any(np.isfinite(level).any() for level in member)


def _with_checksums(
    inputs: list[InputFile], inventory: Inventory, by_member: dict[MemberLabel, bytes]
) -> list[InputFile]:
    """A file's checksum is that of all values read for its members."""
    by_name = {}
    for member_files in inventory.member_files:
        joined = b"".join(by_member.get(member, b"") for member in sorted(member_files.members))
        for file in member_files.files:
            by_name[file.name] = f"xxh3-128:{xxh3_128_hexdigest(joined)}"
    return [
        file.model_copy(update={"checksum": by_name.get(file.name, "not read")}) for file in inputs
    ]
