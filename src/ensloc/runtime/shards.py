"""The shard files of ``ensemble.zarr``, in Zarr 3's format, without a copy on the way.

zarr-python reads them as any others. It is not used here because it takes several times as long.
A shard holds some members and a row of chunks. Each chunk is its values and their CRC-32C, and
an index of the chunks comes last.
"""

import os
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from ensloc.core.arrays import Floats, spans

_ABSENT = 2**64 - 1
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class Sharding:
    """How an array ``[member, level, column]`` is cut into chunks and shards."""

    members: int  # per chunk, and per shard
    columns: int  # per chunk
    chunks: int  # per shard

    @property
    def width(self) -> int:
        """Columns per shard."""
        return self.chunks * self.columns

    def write(self, array: Path, member: int, column: int, values: Floats) -> None:
        """Write the shard that starts at this member and column."""
        members, levels, columns = values.shape
        little_endian = values.dtype.newbyteorder("<")
        chunk = np.full((self.members, levels, self.columns), np.nan, little_endian)
        index = np.full((self.chunks, 2), _ABSENT, dtype="<u8")  # each chunk's offset and length
        path = self._path(array, member, column)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            for number, span in enumerate(spans(columns, self.columns)):
                chunk[:members, :, : span.stop - span.start] = values[..., span]
                index[number] = file.tell(), chunk.nbytes + _CHECKSUM_BYTES
                file.writelines([chunk.data, _checksum(chunk)])
            file.writelines([index.data, _checksum(index)])

    def read(self, array: Path, column: int, values: Floats) -> None:
        """Fill ``values``, in whole chunks, with all members of the chunk at this column."""
        number = column % self.width // self.columns
        for member in range(0, len(values), self.members):
            chunk = values[member : member + self.members]
            path = self._path(array, member, column)
            with path.open("rb") as file:
                if not self._read_chunk(file, number, chunk):
                    raise ValueError(f"{path.relative_to(array.parent)} fails its checksum")

    def _read_chunk(self, file: BufferedReader, number: int, chunk: Floats) -> bool:
        """Fill the chunk from where the index says, and return whether both are sound.

        zarr-python orders a shard's chunks in its own way, and leaves out those that are all NaN.
        """
        index = np.empty((self.chunks, 2), dtype="<u8")
        index_start = file.seek(0, os.SEEK_END) - index.nbytes - _CHECKSUM_BYTES
        if index_start < 0 or not _read_checked(file, index_start, index):
            return False
        offset, length = index[number].tolist()
        if offset == length == _ABSENT:
            chunk[...] = np.nan
            return True
        return length == chunk.nbytes + _CHECKSUM_BYTES and _read_checked(file, offset, chunk)

    def _path(self, array: Path, member: int, column: int) -> Path:
        return array / f"c/{member // self.members}/0/{column // self.width}"


def _read_checked(file: BufferedReader, offset: int, values: NDArray[np.generic]) -> bool:
    """Fill the array, and return whether the checksum that follows it is right."""
    file.seek(offset)
    file.readinto(values.data)
    return file.read(_CHECKSUM_BYTES) == _checksum(values)


def _checksum(values: NDArray[np.generic]) -> bytes:
    crc = int(google_crc32c.value(values.reshape(-1).view(np.uint8)))
    return crc.to_bytes(_CHECKSUM_BYTES, "little")
