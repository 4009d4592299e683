"""A list of stations in a CSV file, as people and spreadsheets save it."""

import codecs
import csv
import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError

MOST_STATIONS = 100_000

_MOST_BYTES = 32 * 2**20
_MOST_LINES_BEFORE_THE_HEADER = 50
_SEPARATORS = (",", ";", "\t", "|", " ")
_SUMMARIES = ("total", "grand total", "subtotal", "mean", "average")
# The longer marks first, since that of UTF-32 starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class _Column(NamedTuple):
    name: str
    header: str  # a pattern for its words, in lower case
    hemispheres: str  # the positive one, and the negative one
    largest: float


_IN_DEGREES = "( (in|dd|deg|degs|degree|degrees|decimal))*"
_COLUMNS = (
    _Column("latitude", f"(station )?(lat|latitude){_IN_DEGREES}( n| north)?", "NS", 90),
    _Column("longitude", f"(station )?(lon|long|lng|longitude){_IN_DEGREES}( e| east)?", "EW", 360),
)


def read_stations(file: Path) -> tuple[Floats, Floats]:
    """The columns ``latitude`` and ``longitude``, in degrees. Any others are passed over."""
    try:
        with file.open("rb") as opened:
            content = opened.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Mend the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{file} is larger than the limit of {_MOST_BYTES // 2**20} MB. Thin it.")
    return _parse(content, file)


@lru_cache(maxsize=4)  # a plan asks once for each cycle
def _parse(content: bytes, file: Path) -> tuple[Floats, Floats]:
    # Only ASCII matters here, so a name in an unknown code page may come out garbled.
    text = content.decode(_encoding_of(content), errors="replace")
    lines = re.split(r"\r\n|\r|\n", text)
    header_line, separator, header = _find_header(lines, file)
    places = [_place_of(column, header, file) for column in _COLUMNS]
    rows = _rows(lines[header_line + 1 :], separator)

    stations = []
    try:
        for cells in rows:
            where = f"{file}, line {header_line + 1 + rows.line_num}"
            if _is_blank(cells) or cells == header:
                continue
            if cells[0].strip(" :").lower() in _SUMMARIES:
                raise InputError(f"{where}: {cells[0]!r} is no station. Remove that row.")
            if any(cell.strip() for cell in cells[len(header) :]):
                raise InputError(
                    f"{where}: it has {len(cells)} values, but the header has {len(header)}. "
                    f"Put quotes around a value that has {separator!r} in it."
                )
            cells += [""] * len(header)
            pairs = zip(places, _COLUMNS, strict=True)
            stations.append([_degrees(cells[place], column, where) for place, column in pairs])
    except csv.Error as error:
        line = header_line + 1 + rows.line_num
        raise InputError(f"{file}, line {line}: {error}. Mend its quotes.") from None

    if not stations:
        raise InputError(f"{file} has no stations below its header. Add some.")
    if len(stations) > MOST_STATIONS:
        raise InputError(
            f"{file} has {len(stations):,} stations, and the limit is {MOST_STATIONS:,}. "
            "Thin them, or give a spacing instead."
        )
    latitude, longitude = np.transpose(stations)
    return latitude, longitude


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if content[:200].count(0) > len(content[:200]) / 4:  # UTF-16 without a mark
        is_big_endian = content[:200:2].count(0) > content[1:200:2].count(0)
        return "utf-16-be" if is_big_endian else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _rows(lines: list[str], separator: str) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        lines = [line.strip() for line in lines]
    with_endings = (f"{line}\n" for line in lines)
    return csv.reader(with_endings, delimiter=separator, skipinitialspace=True, strict=True)


def _find_header(lines: list[str], file: Path) -> tuple[int, str, list[str]]:
    """The first line that names both columns, with its separator and its cells."""
    for number, line in enumerate(lines[:_MOST_LINES_BEFORE_THE_HEADER]):
        for separator in _SEPARATORS:
            try:
                cells: list[str] = next(_rows([line], separator), [])
            except csv.Error:
                continue
            if not all(_places_of(column, cells) for column in _COLUMNS):
                continue
            # A title may name them in a sentence. Then no numbers follow in their places.
            if separator != " " or _has_numbers_below(cells, lines[number + 1 :]):
                return number, separator, cells
    raise InputError(
        f"{file} has no header with the columns latitude and longitude. "
        "Save it as CSV, with a line such as `name,latitude,longitude` above the stations."
    )


def _has_numbers_below(header: list[str], lines: list[str]) -> bool:
    cells: list[str] = next((line.split() for line in lines if line.strip()), [])
    places = [_places_of(column, header)[0] for column in _COLUMNS]
    return all(place < len(cells) and re.search(r"\d", cells[place]) for place in places)


def _places_of(column: _Column, header: list[str]) -> list[int]:
    places = []
    for place, cell in enumerate(header):
        words = re.findall("[a-z]+", unicodedata.normalize("NFKC", cell).lower())
        if re.fullmatch(column.header, " ".join(words)):
            places.append(place)
    return places


def _place_of(column: _Column, header: list[str], file: Path) -> int:
    place, *others = _places_of(column, header)
    if others:
        raise InputError(f"{file} has more than one column for the {column.name}. Keep one.")
    return place


def _is_blank(cells: list[str]) -> bool:
    """Whether the row is empty or a comment. A name such as #12 starts no comment."""
    if not any(cell.strip(" \t\xa0\x1a") for cell in cells):
        return True
    return cells[0].startswith("#") and (len(cells) == 1 or cells[0][1:2] in ("", " "))


def _degrees(cell: str, column: _Column, where: str) -> float:
    """No coordinate has thousands, so a comma can only be a decimal mark."""
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'").upper()
    text = text.replace(",", ".").replace("−", "-").replace("–", "-")
    number = r"(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?"
    match = re.fullmatch(rf"([+-]?)({number}) ?°? ?([{column.hemispheres}]?)", text)
    if not match or (match[1] and match[3]) or float(match[2]) > column.largest:
        raise InputError(
            f"{where}: the {column.name} is {cell.strip()[:40]!r}. Give it in decimal degrees "
            f"from -{column.largest} to {column.largest}, such as -12.5."
        )
    is_negative = match[1] == "-" or match[3] == column.hemispheres[1]
    return -float(match[2]) if is_negative else float(match[2])
