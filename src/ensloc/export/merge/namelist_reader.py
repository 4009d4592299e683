"""Read the values of a Fortran namelist file, and name the line of one that is wrong."""

import re
import warnings
from pathlib import Path
from typing import Any, Self, TypeVar

import f90nml

from ensloc.core.errors import InputError
from ensloc.export.merge.namelist_layout import Assignment, Group, groups_in
from ensloc.export.merge.source import SourceText, end_of_line, line_at, start_of_line

_Default = TypeVar("_Default")

_COMMENT = re.compile(r"""('[^']*'|"[^"]*")|([!#][^\n]*)""")
_MOST_VALUES = 10_000  # of an array; it bounds a repeat count or an index


class NamelistReader:
    """As Fortran reads it: the first group of a name counts, and a key's last assignment.

    Names are in any letter case. Arrays have one dimension, and count from 1.
    """

    def __init__(self, source: SourceText) -> None:
        self.source = source
        self.path = source.path
        self.text = source.text
        self.groups = self._find_groups()

    @classmethod
    def of_lines(cls, lines: str) -> Self:
        """Those that ensloc wrote."""
        return cls(SourceText(Path("the export"), lines))

    def has(self, group: str, key: str | None = None) -> bool:
        if key is not None:
            return bool(self._assignments(group, key))
        return any(found.name == group.lower() for found in self.groups)

    def group(self, name: str) -> Group:
        """Refuses a file without it, or with a line in it that Fortran could not read."""
        for group in self.groups:
            if group.name == name.lower():
                self._refuse_strays(group)
                return group
        last_line = line_at(self.text, len(self.text.rstrip()))
        raise InputError(
            f"{self.path}, line {last_line}: the file ends without a group &{name}. Add that "
            "group, or give --merge the file that has it."
        )

    def keys(self, group: str) -> list[str]:
        return list(dict.fromkeys(found.name for found in self._assignments(group)))

    def numbers(self, group: str, key: str) -> dict[int, float]:
        """The elements that the file gives, by their index."""
        values = self._values(group, key, (int, float), "a number")
        return {index: float(value) for index, value in values.items()}

    def texts(self, group: str, key: str) -> dict[int, str]:
        """Likewise. A number among them becomes text."""
        values = self._values(group, key, (str, int, float), "a text in quotes")
        return {index: str(value).strip() for index, value in values.items()}

    def number(self, group: str, key: str, default: _Default) -> float | _Default:
        """That of a scalar, or the first of an array."""
        return self.numbers(group, key).get(1, default)

    def number_if_plain(self, group: str, key: str) -> float | None:
        """For a key that a script may fill in: None unless it is a number."""
        try:
            return self.number(group, key, None)
        except InputError:
            return None

    def quoted_in(self, group: str, key: str | None = None) -> list[str]:
        """All that stands in quotes in the group, or in one key of it, whatever else does."""
        spellings = " ".join(map(self._spelling, self._assignments(group, key)))
        return [text[1:-1].strip() for text, _ in _COMMENT.findall(spellings) if text]

    def string(self, group: str, key: str, default: _Default) -> str | _Default:
        return self.texts(group, key).get(1, default)

    def flag(self, group: str, key: str, *, default: bool) -> bool:
        return bool(self._values(group, key, (bool,), ".true. or .false.").get(1, default))

    def refusal(self, group: str, key: str, reason: str) -> InputError:
        """An error that names the key's line, or else the group's."""
        assignments = self._assignments(group, key)
        position = assignments[-1].start if assignments else self.group(group).start
        return self._error(position, reason)

    def _find_groups(self) -> list[Group]:
        return groups_in(self.text, self.path)

    def _assignments(self, group: str, key: str | None = None) -> list[Assignment]:
        for found in self.groups:
            if found.name == group.lower():
                return [one for one in found.assignments if key is None or one.name == key.lower()]
        return []

    def _spelling(self, assignment: Assignment) -> str:
        """Its values without comments. A comma before the first one skips an element."""
        text = self.text[assignment.after_equals : assignment.end]
        return _COMMENT.sub(lambda match: match[1] or "", text).strip()

    def _comments_within(self, start: int, end: int) -> list[str]:
        return [comment for _, comment in _COMMENT.findall(self.text[start:end]) if comment]

    def _values(self, group: str, key: str, kinds: tuple[type, ...], wanted: str) -> dict[int, Any]:
        values: dict[int, Any] = {}
        for assignment in self._assignments(group, key):
            spelling = self._spelling(assignment)
            given = parsed(assignment.section, spelling)
            if given is None or any(type(value) not in kinds for value in given.values()):
                self.group(group)  # a stray line is the likelier cause
                shown = " ".join(spelling.split())[:60]
                reason = f"{key}{assignment.section} is {shown}. Give it {wanted}."
                raise self._error(assignment.start, reason)
            values |= given
        return dict(sorted(values.items()))

    def _refuse_strays(self, group: Group) -> None:
        for position in group.strays:
            line = self.text[position : end_of_line(self.text, position)].strip()
            reason = f"{line[:60]!r} is no assignment. Write KEY = VALUE, or put a ! before it."
            raise self._error(position, reason)

    def _error(self, position: int, reason: str) -> InputError:
        """The line is that of the file, whatever edits have moved it by."""
        line = self.text[start_of_line(self.text, position) : end_of_line(self.text, position)]
        number = line_at(self.text, position)
        original = self.source.text.split("\n")
        alike = [found for found, text in enumerate(original, start=1) if text == line]
        number = min(alike, key=lambda found: abs(found - number), default=number)
        return InputError(f"{self.path}, line {number}: {reason}")


def parsed(section: str, spelling: str) -> dict[int, Any] | None:
    """The values by index, or None if Fortran could not read them."""
    # f90nml would end the group at a script's $VARIABLE, and the key would seem to be unset.
    if re.search(r"[$&]", _COMMENT.sub("", spelling)):
        return None
    counts = re.findall(r"\d+", section) + re.findall(r"(\d+)\*", spelling)
    if any(int(count) > _MOST_VALUES for count in counts):
        return None
    # Compilers let "a(2) = 1, 2" run on into the next elements.
    section = re.sub(r"^\((\d+)\)$", r"(\1:)", section)
    spelling = spelling.encode("ascii", "replace").decode()
    try:
        with warnings.catch_warnings(action="error"):
            group = f90nml.reads(f"&g\nx{section} = {spelling}\n/\n")["g"]
    except Exception:  # f90nml has no error of its own
        return None
    values = group["x"] if isinstance(group["x"], list) else [group["x"]]
    first = group.start_index.get("x", [1])[0] or 1
    return {index: value for index, value in enumerate(values, first) if value is not None}
