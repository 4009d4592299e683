"""How a cycle is cut: into tiles to interpolate, and into blocks to correlate.

A tile is some members over many columns, and a block is all members over a few. The chunks of
``ensemble.zarr`` are where they cross, so the turn from one to the other needs no shuffle.
"""

from math import ceil, isqrt

from ensloc.core.statistics import slabs
from ensloc.core.statistics.lanes import LANES
from ensloc.runtime.cluster.connection import Capacity
from ensloc.runtime.shards import Sharding

TILE_BYTES = 256 * 2**20
# Files are read in ranges of so many columns. It is fixed, since their checksums depend on it,
# and a power of two, so that a block's width can divide it.
COLUMNS_PER_READ = 2**16

_SHARE_OF_MEMORY = 5  # the rest is for Python, the model's own levels and the sums
_TASKS_PER_THREAD = 4
_SMALLEST_CHUNK = 128 * 2**10  # more workers are not worth reads smaller than this


def choose_sharding(
    members: int, columns: int, column_bytes: int, variables: int, capacity: Capacity
) -> Sharding:
    """As large as a worker's memory allows, and small enough for all workers to have work.

    ``column_bytes`` is the size of one member's column, with all its variables.
    """
    room, width = capacity.bytes_per_thread // _SHARE_OF_MEMORY, min(columns, COLUMNS_PER_READ)
    most_cuts = isqrt(members * width * column_bytes // variables // _SMALLEST_CHUNK)
    cuts = max(min(_TASKS_PER_THREAD * capacity.threads, most_cuts), 1)

    per_tile = max(min(room, TILE_BYTES) // (width * column_bytes), 1)
    per_tile = ceil(members / max(ceil(members / per_tile), cuts))
    per_block = max(min(room, slabs.SLAB_BYTES) // (members * column_bytes), 1)
    per_block = ceil(width / max(ceil(width / per_block), cuts))
    if columns > width:
        per_block = 2 ** (per_block.bit_length() - 1)
    elif LANES < per_block < width:
        per_block += -per_block % LANES
    return Sharding(per_tile, per_block, ceil(width / per_block))
