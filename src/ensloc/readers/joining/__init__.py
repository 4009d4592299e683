"""Put together the files that hold the same members: by variables, by levels and by tiles."""

from ensloc.readers.joining.cube_tiles import join_files, tile_in, tile_of
from ensloc.readers.joining.split_levels import levels_in

__all__ = ["join_files", "levels_in", "tile_in", "tile_of"]
