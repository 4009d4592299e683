"""Read each input file once, and write its members to ``ensemble.zarr`` on the study's levels."""

import shutil
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128_hexdigest

from ensloc.core.arrays import Booleans, recycled
from ensloc.core.errors import InputError
from ensloc.readers.footprint import Footprint, footprint_of
from ensloc.readers.header import column_bytes
from ensloc.readers.inventory import Inventory
from ensloc.readers.levels import StudyLevels, read_tile, settle_levels
from ensloc.readers.member_files import MemberLabel
from ensloc.readers.members import empty_members, identical_members
from ensloc.readers.tiles import Tile, cut_tiles
from ensloc.runtime.atomic import replacing
from ensloc.runtime.shards import Sharding
from ensloc.runtime.zarr_io import seal
from ensloc.study.stage_names import Stage
from ensloc.study.stages.failures import check_input_unchanged
from ensloc.study.stages.sharding import choose_sharding
from ensloc.study.stages.work import StageWork
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import Lineage


class _TileSummary(NamedTuple):
    checksums: list[bytes]  # per member
    has_values: np.ndarray  # [member, variable]


def interpolate(work: StageWork) -> Lineage:
    inventory = work.store.inventory()
    paths = {match.name: match.path for match in work.plan.arrival.matches}
    for part in (part for source in inventory.member_files for part in source.files):
        part.path = paths[part.name]  # the study's folder may have moved since
    footprint = footprint_of(inventory, work.study.reading)
    if work.state.levels.native:
        own = settle_levels("native", inventory, footprint.positions, work.study.reading)
        if not work.state.levels.are_like(own.pressures):
            raise InputError(
                f"{inventory.path} does not fit the study's first cycle: its model "
                "levels lie at other pressures. Replace it, or set levels to a list of pressures."
            )

    with replacing(work.store.path(Stage.INTERPOLATE)) as path:
        store = EnsembleStore(path, list(inventory.variables))
        checksums, has_values = _write_ensemble(work, inventory, footprint, store)
        check_input_unchanged(work.plan.arrival)
        if empty := empty_members(inventory, has_values, work.study.input.min_members):
            inventory.left_out = empty
            shutil.rmtree(path)
            checksums, _ = _write_ensemble(work, inventory, footprint, store)
            check_input_unchanged(work.plan.arrival)
        by_name = {
            part.name: _joined(checksums, source.members)
            for source in inventory.member_files
            for part in source.files
        }
        inputs = [
            file.model_copy(update={"checksum": by_name.get(file.name, "not read")})
            for file in work.lineage.inputs
        ]
        lineage = work.finish(
            inputs=inputs,
            columns=len(footprint),
            members=inventory.members,
            empty_members=inventory.left_out,
            identical_members=identical_members(checksums),
        )
        seal(path, lineage)
    return lineage


def _write_ensemble(
    work: StageWork, inventory: Inventory, footprint: Footprint, store: EnsembleStore
) -> tuple[dict[MemberLabel, bytes], Booleans]:
    """Returns each member's checksum, and where ``[member, variable]`` has any value."""
    levels, labels = work.state.levels, inventory.members
    size, capacity = (
        column_bytes(inventory.variables, len(levels.pressures)),
        work.capacity(),
    )
    sharding = choose_sharding(
        len(labels), len(footprint), size, len(inventory.variables), capacity
    )
    tiles = cut_tiles(
        inventory, footprint.positions, work.study.reading, sharding.members, sharding.width
    )
    store.create(inventory, levels.pressures, footprint, sharding)
    checksums: dict[MemberLabel, bytes] = defaultdict(bytes)
    has_values = np.zeros((len(labels), len(inventory.variables)), dtype=bool)
    summaries = work.map(partial(_write_tile, levels=levels, store=store, sharding=sharding), tiles)
    for tile, summary in zip(tiles, summaries, strict=True):
        has_values[tile.members] |= summary.has_values
        for label, checksum in zip(labels[tile.members], summary.checksums, strict=True):
            checksums[label] += checksum
    return dict(checksums), has_values


def _write_tile(
    tile: Tile, levels: StudyLevels, store: EnsembleStore, sharding: Sharding
) -> _TileSummary:
    fields, checksums = read_tile(tile, levels, recycled())
    store.write(sharding, tile.members, tile.columns, fields)
    has_values = [[any(np.isfinite(level).any() for level in own) for own in f] for f in fields]
    return _TileSummary(checksums, np.transpose(has_values))


def _joined(checksums: dict[MemberLabel, bytes], members: list[MemberLabel]) -> str:
    joined = b"".join(checksums.get(label, b"") for label in sorted(members))
    return "xxh3-128:" + xxh3_128_hexdigest(joined)
