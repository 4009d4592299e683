"""The text of a user's configuration file, which is written back as it was typed."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from ensloc.core.errors import InputError

_MOST_BYTES = 4 * 2**20
_WIDE_ENCODINGS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"} | {
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes of a legacy code page, as in a comment, pass through unchanged.
_KEEP_BYTES = "surrogateescape"


@dataclass(frozen=True)
class SourceText:
    path: Path
    text: str  # every line ends in a line feed alone
    newline: str = "\n"  # as the file has it

    def encoded(self, text: str) -> bytes:
        """An edited text with the file's line ends. No DA system reads a byte-order mark."""
        return text.replace("\n", self.newline).encode("utf-8", _KEEP_BYTES)


def read_source(path: Path) -> SourceText:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Mend --merge.") from None
    text = _decoded(content)
    if len(content) > _MOST_BYTES or "\0" in text:
        raise InputError(
            f"{path} is not a text file of at most {_MOST_BYTES // 2**20} MB. Give --merge your "
            "system's namelist or YAML file."
        )
    is_from_windows = 2 * text.count("\r\n") > text.count("\n")
    return SourceText(path, re.sub(r"\r\n?", "\n", text), "\r\n" if is_from_windows else "\n")


def _decoded(content: bytes) -> str:
    for mark, encoding in _WIDE_ENCODINGS.items():
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    return content.decode("utf-8-sig", _KEEP_BYTES)


def line_at(text: str, position: int) -> int:
    """Counted from 1."""
    return text.count("\n", 0, position) + 1


def start_of_line(text: str, position: int) -> int:
    return text.rfind("\n", 0, position) + 1


def end_of_line(text: str, position: int) -> int:
    """Where its line feed is, or the text ends."""
    found = text.find("\n", position)
    return len(text) if found < 0 else found
