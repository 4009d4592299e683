"""Where an export's files go, and the merged copy of the user's file among them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ensloc.export.header import FileContent
from ensloc.export.merge.source import SourceText
from ensloc.export.writing import check_output

_SUFFIXES_OF_LINES = (".nml", ".yaml")


@dataclass(frozen=True)
class Destination:
    to: str  # the name of the format or system
    output: Path  # a file, or a folder for a format with several
    copy: Path | None = None  # it takes the place of an output that is only the lines

    @classmethod
    def of(cls, to: str, usual: str, output: Path | None, source: SourceText | None) -> Self:
        """``usual`` is the format's usual output, and ``output`` the one that was asked for.

        By default the copy has its source's name in another folder, so that it replaces nothing.
        """
        if source is None:
            output = output or Path(usual)
            copy = None
        elif Path(usual).suffix in _SUFFIXES_OF_LINES:
            output = output or Path(to) / source.path.name
            copy = output
        elif Path(usual).suffix:
            output = output or Path(to) / usual
            copy = output.parent / source.path.name
        else:
            output = output or Path(usual)
            copy = output / source.path.name
        check_output(output, usual)
        return cls(to, output, copy)

    def lines_among(self, files: Mapping[Path, FileContent]) -> str:
        """The namelist or YAML that would otherwise be merged by hand, if there is one."""
        for file, content in files.items():
            is_lines = file == self.output or file.suffix in _SUFFIXES_OF_LINES
            if is_lines and isinstance(content, str):
                return content
        return ""
