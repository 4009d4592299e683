"""DART's observation sequences. ``text`` and ``binary`` parse them, and ``sequence`` interprets."""

from pathlib import Path

from ensloc.readers.observations.dart import binary, text
from ensloc.readers.observations.table import ObservationTable


def is_sequence(head: bytes) -> bool:
    """From the first bytes of a file."""
    return text.starts_as_text(head) or binary.byte_order(head) is not None


def read_sequence(path: Path, *, members: bool) -> ObservationTable:
    with path.open("rb") as file:
        order = binary.byte_order(file.peek())
        if order is None:
            return text.read_text(file, members=members)
        return binary.read_binary(file, order, members=members)


def sequence_members(path: Path) -> int:
    """From the header alone."""
    with path.open("rb") as file:
        order = binary.byte_order(file.peek())
        header = binary.read_binary_header(file, order) if order else text.read_text_header(file)
    return len(header.member_copies())
