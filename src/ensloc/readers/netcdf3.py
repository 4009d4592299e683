"""How long a NetCDF-3 file should be. The NetCDF library reads a lost end as zeros."""

from math import prod
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _HeaderReader:
    """Follows the format's specification, for CDF-1, CDF-2 and CDF-5."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, width: int | None = None) -> int:
        width = width or self.count_bytes
        if len(content := self._file.read(width)) < width:
            raise EOFError
        return int.from_bytes(content)

    def entries(self) -> range:
        self.number(4)  # which list this is
        return range(self.number())

    def skip(self, item_bytes: int = 1) -> None:
        self._file.seek(_padded(self.number() * item_bytes), 1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip()
            self.skip(_TYPE_BYTES[self.number(4)])


def _padded(size: int) -> int:
    return size + -size % 4


def is_truncated(file: BinaryIO) -> bool:
    """Whether this is a NetCDF-3 file that ends before its last value."""
    file.seek(0)
    signature = file.read(4)
    if signature not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return False
    try:
        return _end_of_data(_HeaderReader(file, signature[3])) > file.seek(0, 2)
    except (EOFError, LookupError, OverflowError):
        return True


def _end_of_data(header: _HeaderReader) -> int:
    records, lengths = header.number(), []
    for _ in header.entries():
        header.skip()
        lengths.append(header.number())  # 0 for the record dimension
    header.skip_attributes()
    ends, per_record = [0], []
    for _ in header.entries():
        header.skip()
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * prod(filter(None, shape))
        header.number()  # the same size, but it overflows
        end = header.number(header.offset_bytes) + size
        if 0 in shape:
            per_record.append((end, size))
        else:
            ends.append(end)
    is_streamed = records == 256**header.count_bytes - 1  # its count follows from its length
    if per_record and records and not is_streamed:
        sizes = [size for _, size in per_record]
        stride = sum(map(_padded, sizes)) if len(sizes) > 1 else sizes[0]
        ends += [end + (records - 1) * stride for end, _ in per_record]
    return max(ends)
