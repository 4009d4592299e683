"""How long a NetCDF-3 file should be. The NetCDF library reads a lost end as zeros."""

import os
from math import prod
from typing import BinaryIO, NamedTuple

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")  # the last byte is the version
_BYTES_BY_TYPE = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_RECORD_DIMENSION = 0  # the length that the header gives it


class _Extent(NamedTuple):
    """Where a variable's values lie in the file: those of its first record, if it has records."""

    start: int
    size: int
    has_records: bool


class _HeaderReader:
    """Follows the format's specification, for CDF-1, CDF-2 and CDF-5."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def record_count(self) -> int:
        """0 for a streamed file, whose count follows from its length."""
        records = self._count()
        is_streamed = records == 256**self._count_bytes - 1
        return 0 if is_streamed else records

    def dimension_lengths(self) -> list[int]:
        lengths = []
        for _ in self._entries():
            self._skip_name()
            lengths.append(self._count())
        return lengths

    def skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip_name()
            self._skip_values(self._item_bytes())

    def variable_extents(self, dimension_lengths: list[int]) -> list[_Extent]:
        extents = []
        for _ in self._entries():
            self._skip_name()
            rank = self._count()
            shape = [dimension_lengths[self._count()] for _ in range(rank)]
            self.skip_attributes()
            items = prod(length for length in shape if length != _RECORD_DIMENSION)
            size = items * self._item_bytes()
            self._count()  # the same size, but it overflows
            start = self._number(self._offset_bytes)
            extents.append(_Extent(start, size, _RECORD_DIMENSION in shape))
        return extents

    def _number(self, width: int) -> int:
        content = self._file.read(width)
        if len(content) < width:
            raise EOFError
        return int.from_bytes(content)

    def _count(self) -> int:
        return self._number(self._count_bytes)

    def _item_bytes(self) -> int:
        return _BYTES_BY_TYPE[self._number(4)]

    def _entries(self) -> range:
        self._number(4)  # which list this is
        return range(self._count())

    def _skip_values(self, item_bytes: int) -> None:
        self._file.seek(_padded(self._count() * item_bytes), os.SEEK_CUR)

    def _skip_name(self) -> None:
        self._skip_values(item_bytes=1)


def _padded(size: int) -> int:
    """Rounded up to a multiple of four."""
    return size + -size % 4


def is_truncated(file: BinaryIO) -> bool:
    """Whether this is a NetCDF-3 file that ends before its last value."""
    file.seek(0)
    signature = file.read(4)
    if signature not in _SIGNATURES:
        return False
    try:
        expected_length = _end_of_data(_HeaderReader(file, version=signature[3]))
    except (EOFError, LookupError, OverflowError):
        return True
    return file.seek(0, os.SEEK_END) < expected_length


def _end_of_data(header: _HeaderReader) -> int:
    records = header.record_count()
    dimension_lengths = header.dimension_lengths()
    header.skip_attributes()
    extents = header.variable_extents(dimension_lengths)

    sizes = [extent.size for extent in extents if extent.has_records]
    # A record of one variable alone is not padded.
    record_bytes = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
    ends = []
    for extent in extents:
        if not extent.has_records:
            ends.append(extent.start + extent.size)
        elif records:
            ends.append(extent.start + (records - 1) * record_bytes + extent.size)
    return max(ends, default=0)
