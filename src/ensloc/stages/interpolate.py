"""Read each input file once, and write its members to ``ensemble.zarr`` on the study's levels."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128_hexdigest

from ensloc.errors import InputError
from ensloc.readers.inventory import Inventory, Label
from ensloc.readers.levels import Levels, read_tile
from ensloc.readers.location import locate_columns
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
    inventory, levels, options = job.store.inventory(), job.basis.levels, job.study.input
    for source, match in zip(inventory.sources, job.plan.arrival.matches, strict=True):
        source.path = match.path  # the study's folder may have moved since
    members, columns = _chunk_shape(inventory, levels)
    tiles = cut_tiles(inventory, options, members, COLUMNS_PER_READ)
    labels = inventory.members
    checksums: dict[Label, bytes] = defaultdict(bytes)
    has_values = np.zeros((len(labels), len(inventory.variables)), dtype=bool)

    with replacing(job.store.path(Stage.INTERPOLATE)) as path:
        store = EnsembleStore(path, list(inventory.variables))
        location = locate_columns(inventory, options)
        store.create(
            inventory,
            levels.pressures,
            location,
            members_per_chunk=members,
            columns_per_chunk=columns,
        )
        summaries = job.map(partial(_write_tile, levels=levels, store=store), tiles)
        for tile, summary in zip(tiles, summaries, strict=True):
            has_values[tile.members] |= summary.has_values
            for label, checksum in zip(labels[tile.members], summary.checksums, strict=True):
                checksums[label] += checksum
        job.check_input_unchanged()
        _refuse_empty_members(inventory, has_values)
        inputs = [
            file.model_copy(update={"checksum": _joined(checksums, source.members)})
            for file, source in zip(job.lineage.inputs, inventory.sources, strict=True)
        ]
        lineage = job.finish(inputs=inputs)
        seal(path, lineage)
    return lineage


def _chunk_shape(inventory: Inventory, levels: Levels) -> tuple[int, int]:
    """As many members as fit in a tile, and as many columns as fit in a block."""
    column_bytes, members = inventory.column_bytes(len(levels.pressures)), len(inventory.members)
    width = min(inventory.columns, COLUMNS_PER_READ)
    block = 2 ** int(np.log2(max(blocks.BLOCK_BYTES // (members * column_bytes), 1)))
    return int(np.clip(TILE_BYTES // (width * column_bytes), 1, members)), min(block, width)


def _write_tile(tile: Tile, levels: Levels, store: EnsembleStore) -> _TileSummary:
    fields, checksums = read_tile(tile, levels)
    store.write(tile.members, tile.columns, fields)
    has_values = [np.isfinite(field).any(axis=(1, 2)) for field in fields]
    return _TileSummary(checksums, np.transpose(has_values))


def _joined(checksums: dict[Label, bytes], members: list[Label]) -> str:
    return "xxh3-128:" + xxh3_128_hexdigest(b"".join(checksums[label] for label in sorted(members)))


def _refuse_empty_members(inventory: Inventory, has_values: np.ndarray) -> None:
    """One such member would silently take its variable out of every column."""
    for row, variable in np.argwhere(~has_values)[:1]:
        member, label = inventory.members[row], list(inventory.variables)[variable]
        path = next(source.path for source in inventory.sources if member in source.members)
        raise InputError(
            f"{path}: {label} of member {member} is missing everywhere on the study's levels. "
            f"Replace the file, or leave {label} out of input.variables."
        )
