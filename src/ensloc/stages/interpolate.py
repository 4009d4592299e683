"""Read each input file once, and write its members to ``ensemble.zarr`` on the study's levels."""

import shutil
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128_hexdigest

from ensloc.arrays import Booleans
from ensloc.readers.footprint import Footprint, footprint_of
from ensloc.readers.inventory import Inventory
from ensloc.readers.levels import Levels, read_tile
from ensloc.readers.members import empty_members, identical_members
from ensloc.readers.sources import Label
from ensloc.readers.tiles import Tile, cut_tiles
from ensloc.stage_names import Stage
from ensloc.stages.job import CycleJob
from ensloc.statistics import blocks
from ensloc.store.atomic import replacing
from ensloc.store.ensemble import EnsembleStore
from ensloc.store.records import Lineage
from ensloc.store.zarr_io import seal

TILE_BYTES = 256 * 2**20
# Files are read in ranges of so many columns. It is fixed, since their checksums depend on it,
# and a power of two, so that every block width divides it.
COLUMNS_PER_READ = 2**16


class _TileSummary(NamedTuple):
    checksums: list[bytes]  # per member
    has_values: np.ndarray  # [member, variable]


def interpolate(job: CycleJob) -> Lineage:
    inventory = job.store.inventory()
    paths = {match.name: match.path for match in job.plan.arrival.matches}
    for part in (part for source in inventory.sources for part in source.parts):
        part.path = paths[part.name]  # the study's folder may have moved since
    footprint = footprint_of(inventory, job.study.reading)

    with replacing(job.store.path(Stage.INTERPOLATE)) as path:
        store = EnsembleStore(path, list(inventory.variables))
        checksums, has_values = _write_ensemble(job, inventory, footprint, store)
        job.check_input_unchanged()
        if empty := empty_members(inventory, has_values, job.study.input.min_members):
            inventory.left_out = empty
            shutil.rmtree(path)
            checksums, _ = _write_ensemble(job, inventory, footprint, store)
            job.check_input_unchanged()
        by_name = {
            part.name: _joined(checksums, source.members)
            for source in inventory.sources
            for part in source.parts
        }
        inputs = [
            file.model_copy(update={"checksum": by_name.get(file.name, "not read")})
            for file in job.lineage.inputs
        ]
        lineage = job.finish(
            inputs=inputs,
            columns=len(footprint),
            members=inventory.members,
            empty_members=inventory.left_out,
            identical_members=identical_members(checksums),
        )
        seal(path, lineage)
    return lineage


def _write_ensemble(
    job: CycleJob, inventory: Inventory, footprint: Footprint, store: EnsembleStore
) -> tuple[dict[Label, bytes], Booleans]:
    """Returns each member's checksum, and where ``[member, variable]`` has any value."""
    levels, labels = job.basis.levels, inventory.members
    members, columns = _chunk_shape(inventory, len(footprint), levels)
    tiles = cut_tiles(inventory, footprint.positions, job.study.reading, members, COLUMNS_PER_READ)
    store.create(
        inventory, levels.pressures, footprint, members_per_chunk=members, columns_per_chunk=columns
    )
    checksums: dict[Label, bytes] = defaultdict(bytes)
    has_values = np.zeros((len(labels), len(inventory.variables)), dtype=bool)
    summaries = job.map(partial(_write_tile, levels=levels, store=store), tiles)
    for tile, summary in zip(tiles, summaries, strict=True):
        has_values[tile.members] |= summary.has_values
        for label, checksum in zip(labels[tile.members], summary.checksums, strict=True):
            checksums[label] += checksum
    return dict(checksums), has_values


def _chunk_shape(inventory: Inventory, columns: int, levels: Levels) -> tuple[int, int]:
    """As many members as fit in a tile, and as many columns as fit in a block."""
    column_bytes, members = inventory.column_bytes(len(levels.pressures)), len(inventory.members)
    width = min(columns, COLUMNS_PER_READ)
    block = 2 ** int(np.log2(max(blocks.BLOCK_BYTES // (members * column_bytes), 1)))
    return int(np.clip(TILE_BYTES // (width * column_bytes), 1, members)), min(block, width)


def _write_tile(tile: Tile, levels: Levels, store: EnsembleStore) -> _TileSummary:
    fields, checksums = read_tile(tile, levels)
    store.write(tile.members, tile.columns, fields)
    has_values = [np.isfinite(field).any(axis=(1, 2)) for field in fields]
    return _TileSummary(checksums, np.transpose(has_values))


def _joined(checksums: dict[Label, bytes], members: list[Label]) -> str:
    joined = b"".join(checksums.get(label, b"") for label in sorted(members))
    return "xxh3-128:" + xxh3_128_hexdigest(joined)
