"""An observation sequence in Fortran's unformatted records, of either byte order and precision."""

import os
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ensloc.core.errors import InputError
from ensloc.readers.observations.dart.header import (
    SIGNATURE,
    TYPE_LIST_TITLES,
    SequenceHeader,
    decoded,
)
from ensloc.readers.observations.dart.sequence import Collector, Definition, other_locations
from ensloc.readers.observations.opening import DamageError
from ensloc.readers.observations.table import UNKNOWN, ObservationTable

_MARKER_BYTES = 4  # a record has its length before and after it
_LONGEST_RECORD = 2**20
_MOST_EXTRA_RECORDS = 1000
_RTTOV_TITLES = (b"visir", b"mw   ")
# By the size of a location's record: the code of a real number, and the location's codes.
_LOCATIONS = {28: ("d", "dddi"), 16: ("f", "fffi"), 8: ("d", "d"), 4: ("f", "f")}


def byte_order(head: bytes) -> str | None:
    """As ``struct`` writes it, or None if the file is no binary sequence."""
    for order in "<>":
        if head.startswith(struct.pack(f"{order}i", len(SIGNATURE)) + SIGNATURE):
            return order
    return None


class _FortranRecords:
    def __init__(self, file: BinaryIO, order: str) -> None:
        self.file = file
        self.order = order
        self.marker = struct.Struct(f"{order}I")

    def read(self) -> bytes:
        """Raises EOFError if the record breaks off, and ValueError if it is none."""
        marker = self.file.read(_MARKER_BYTES)
        if len(marker) < _MARKER_BYTES:
            raise EOFError
        (size,) = self.marker.unpack(marker)
        if size > _LONGEST_RECORD:
            raise ValueError
        record = self.file.read(size + _MARKER_BYTES)
        if len(record) < size + _MARKER_BYTES:
            raise EOFError
        if not record.endswith(marker):
            raise ValueError
        return record[:size]

    def unpack(self, codes: str, record: bytes) -> tuple[int, ...]:
        return struct.unpack(self.order + codes, record)


class _Opening:
    """The records that every observation starts with: its values, links, location and type."""

    def __init__(self, records: _FortranRecords, value_count: int, wanted: list[int]) -> None:
        start = records.file.tell()
        sizes = [len(records.read()) for _ in range(value_count + 3)]
        records.file.seek(start)
        location_size = sizes[-2]
        real, location = _LOCATIONS.get(location_size, ("", ""))
        if len(set(sizes[:-3])) > 1 or sizes[-3::2] != [12, 4]:
            raise ValueError
        if not real or (value_count and sizes[0] != struct.calcsize(real)):
            raise other_locations(f"{location_size} bytes long")

        self.real = struct.Struct(records.order + real)
        chosen = set(wanted)
        values = [real if at in chosen else f"{self.real.size}x" for at in range(value_count)]
        codes = "".join(f"4x{record}4x" for record in [*values, "4xi4x", location, "i"])
        self.fields = struct.Struct(records.order + codes)

        def framed(size: int) -> bytes:
            marker = re.escape(records.marker.pack(size))
            return b"%b.{%d}%b" % (marker, size, marker)

        pattern = b"(?:%b){%d}+" % (framed(self.real.size), value_count)
        self.pattern = re.compile(pattern + b"".join(map(framed, sizes[-3:])), re.DOTALL)


def read_binary(file: BinaryIO, order: str, *, members: bool) -> ObservationTable:
    header = read_binary_header(file, order)
    collector = Collector(header, members=members)
    if header.count:
        with _damage_in(lambda: f"observation {collector.count + 1:,} of {header.count:,}"):
            _read_observations(_FortranRecords(file, order), header, collector)
    return collector.table()


def read_binary_header(file: BinaryIO, order: str) -> SequenceHeader:
    with _damage_in(lambda: "its header"):
        return _parse_header(_FortranRecords(file, order))


@contextmanager
def _damage_in(place: Callable[[], str]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except EOFError:
        raise DamageError(f"it is truncated, in {place()}") from None
    except (ValueError, struct.error):
        raise DamageError(f"it is damaged, in {place()}") from None


def _parse_header(records: _FortranRecords) -> SequenceHeader:
    records.read()
    if records.read() not in TYPE_LIST_TITLES:
        raise ValueError
    (type_count,) = records.unpack("i", records.read())
    types = (records.read() for _ in range(type_count))
    type_names = {records.unpack("i", record[:4])[0]: decoded(record[4:]) for record in types}
    copy_count, flag_count, count, _ = records.unpack("4i", records.read())
    copies = [decoded(records.read()) for _ in range(copy_count)]
    flags = [decoded(records.read()) for _ in range(flag_count)]
    first, _ = records.unpack("2i", records.read())
    return SequenceHeader(type_names, copies, flags, count, first)


def _read_observations(
    records: _FortranRecords, header: SequenceHeader, collector: Collector
) -> None:
    opening = _Opening(records, header.values, collector.wanted)
    wanted = len(collector.wanted)
    start = records.file.read(opening.fields.size)
    while start:
        fields = opening.fields.unpack(start)
        following, *location, type_number = fields[wanted:]
        is_last = collector.count + 1 >= header.count
        (*extras, time, variance), start = _closing_records(records, opening, is_last)
        channel = UNKNOWN
        if len(extras) > 2 and extras[0] in _RTTOV_TITLES:
            channel = records.unpack("4i", extras[2])[3]
        seconds, days = records.unpack("2i", time)
        if seconds < 0 or days < 0:  # as in the record that announces an external H(x)
            raise ValueError
        (error_variance,) = opening.real.unpack(variance)
        definition = Definition(following, type_number, channel, seconds, days, error_variance)
        collector.add(list(fields[:wanted]), location, definition)


def _closing_records(
    records: _FortranRecords, opening: _Opening, is_last: bool
) -> tuple[list[bytes], bytes]:
    """A type's extra records, the time and the error variance; and the next observation's opening.

    Nothing says how many extra records a type has, so they last until an opening follows.
    """
    closing = [records.read()]
    while len(closing) < _MOST_EXTRA_RECORDS:
        closing.append(records.read())
        if len(closing[-2]) == 8 and len(closing[-1]) == opening.real.size:
            start = records.file.read(opening.fields.size)
            if opening.pattern.match(start) or (not start and is_last):
                return closing, start
            records.file.seek(-len(start), os.SEEK_CUR)
    raise ValueError
