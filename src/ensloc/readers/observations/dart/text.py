"""An observation sequence as text, as any Fortran compiler or pyDARTdiags writes it."""

import re
from collections.abc import Iterator
from math import nan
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

_BLOCK_BYTES = 2**22  # far more than an observation of DART's 10,000 members at most
_LONGEST_LINE = 1000  # of the header
_LINKS = 3  # the previous observation, the next, and an unused group
_LOCATION_SIZES = {b"loc3d": 4, b"loc1d": 1}
_CHANNEL_WORDS = {b"visir": 8, b"mw": 6}  # where RTTOV's extra lines have the channel
_REPEATED = re.compile(rb"(\d)\*(.+)")
_BARE_EXPONENT = re.compile(rb"(?<=[\d.])(?=[+-]\d{3}$)")


def starts_as_text(head: bytes) -> bool:
    return head.split()[:1] == [SIGNATURE]


def read_text(file: BinaryIO, *, members: bool) -> ObservationTable:
    header = read_text_header(file)
    collector = Collector(header, members=members)
    observations = _observations(file)
    for text in observations:
        try:
            _parse(text, header.values, collector)
        except InputError:
            raise
        except (ValueError, IndexError, OverflowError):
            number = f"observation {collector.count + 1:,} of {header.count:,}"
            if next(observations, None) is None:
                raise DamageError(f"it is truncated, or damaged, in {number}") from None
            raise DamageError(f"{number} is not as DART writes it") from None
    return collector.table()


def read_text_header(file: BinaryIO) -> SequenceHeader:
    try:
        return _parse_header(file)
    except ValueError:
        raise DamageError("its header is not as DART writes it") from None


def _parse_header(file: BinaryIO) -> SequenceHeader:
    def line() -> bytes:
        text = file.readline(_LONGEST_LINE)
        if not text.endswith(b"\n") and len(text) < _LONGEST_LINE:
            raise DamageError("it is truncated, in its header")
        return text

    def words() -> list[bytes]:
        while not (found := _words(line())):
            pass
        return found

    def two_numbers() -> tuple[int, int]:
        _, first, _, second = b" ".join(words()).replace(b":", b": ").split()
        return int(first), int(second)

    words()
    if words()[0] not in TYPE_LIST_TITLES:
        raise ValueError
    types = (words() for _ in range(int(words()[0])))
    type_names = {int(number): decoded(name) for number, name in types}
    copy_count, flag_count = two_numbers()
    count, _ = two_numbers()
    copies = [decoded(line()) for _ in range(copy_count)]
    flags = [decoded(line()) for _ in range(flag_count)]
    first, _ = two_numbers()
    return SequenceHeader(type_names, copies, flags, count, first)


def _observations(file: BinaryIO) -> Iterator[bytes]:
    """The text after each OBS."""
    rest = b""
    while block := file.read(_BLOCK_BYTES):
        *whole, rest = (rest + block).split(b"OBS")
        yield from (text for text in whole if text and not text.isspace())
        if len(rest) > _BLOCK_BYTES:
            raise DamageError("it is damaged: megabytes pass without a new observation")
    if rest.strip():
        yield rest


def _parse(text: bytes, value_count: int, collector: Collector) -> None:
    """The extra lines of a type lie between its number and the last two lines, so any may pass."""
    values, definition = text.split(b"obdef")
    words = _words(values)[1:]
    if len(words) != value_count + _LINKS:
        raise ValueError
    location, _, definition = definition.partition(b"kind")
    type_and_extras, time, variance = definition.rstrip().rsplit(b"\n", 2)
    type_number, *extras = _words(type_and_extras)
    seconds, days = map(_whole_number, _words(time))
    (error_variance,) = _numbers(_words(variance))
    if not definition[-1:].isspace():  # the file ends in this number, which may have lost digits
        error_variance = nan
    channel = UNKNOWN
    if extras and extras[0] in _CHANNEL_WORDS:
        channel = _whole_number(extras[_CHANNEL_WORDS[extras[0]]])
    following = _whole_number(words[value_count + 1])
    collector.add(
        _numbers([words[index] for index in collector.wanted]),
        _location(location),
        Definition(following, _whole_number(type_number), channel, seconds, days, error_variance),
    )


def _location(text: bytes) -> list[float]:
    label, *words = _words(text)
    if label not in _LOCATION_SIZES and label.startswith(b"loc"):
        raise other_locations(repr(decoded(label[:20])))
    if len(words) != _LOCATION_SIZES.get(label):
        raise ValueError
    return _numbers(words)


def _words(text: bytes) -> list[bytes]:
    """Cray's compiler parts a list with commas, and writes -1, -1 as 2*-1."""
    if b"," not in text and b"*" not in text:
        return text.split()
    words: list[bytes] = []
    for word in text.replace(b",", b" ").split():
        repeated = _REPEATED.fullmatch(word)
        words += [repeated[2]] * int(repeated[1]) if repeated else [word]
    return words


def _numbers(words: list[bytes]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:  # Fortran also writes 1.0D+00, and 1.0-100 for 1.0E-100
        return [float(_BARE_EXPONENT.sub(b"E", word.upper().replace(b"D", b"E"))) for word in words]


def _whole_number(word: bytes) -> int:
    number = int(word)
    if abs(number) >= 2**40:
        raise ValueError
    return number
