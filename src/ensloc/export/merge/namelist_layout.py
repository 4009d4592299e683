"""Where the groups and assignments of a Fortran namelist stand in its text.

f90nml reads the values. It cannot give their places, and its own patching garbles arrays that
change their length, so the places are found here.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ensloc.core.errors import InputError
from ensloc.export.merge.source import line_at

# Fortran passes over all that stands between groups. A $ may also start a shell variable.
_OPENING = r"[ \t]*(?:&|\$(?=\w+\s(?s:[^&/]*?)[$&]end\b))(?!end\b)(\w+)"
_GROUP = re.compile(f"^{_OPENING}", re.M | re.I)
_GROUP_IN_LINE = re.compile(_OPENING, re.I)  # straight after the end of another
_TOKEN = re.compile(
    r"""
      (?P<gap>    [\s,;]+ | ![^\n]* | \#[^\n]* )
    | (?P<end>    / | [&$]end\b )
    | (?P<key>    (?P<name> [a-z][\w%]* ) \s* (?P<section> (?:\([^()\n]*\))* ) (?:%\w+)* \s* = )
    | (?P<group>  &\w+ )
    | (?P<shell>  \$\{[^}\n]*\} | \$\w+ )
    | (?P<value>  (?:\d+\*)? (?: '(?:[^'\n]|'')*' | "(?:[^"\n]|"")*" ) | [^\s,;!/'"=]+ )
    | (?P<long>   '(?:[^'=]|'')*' | "(?:[^"=]|"")*" )
    """,
    re.X | re.I,
)


@dataclass
class Assignment:
    name: str  # in lower case
    section: str  # such as "(1:3)", without blanks; empty for the whole variable
    start: int
    after_equals: int
    values: list[tuple[int, int]] = field(default_factory=list)  # the start and end of each

    @property
    def value_start(self) -> int:
        return self.values[0][0] if self.values else self.after_equals

    @property
    def end(self) -> int:
        return self.values[-1][1] if self.values else self.after_equals


@dataclass
class Group:
    name: str  # in lower case
    start: int
    after_name: int
    end: int = 0  # where its closing slash stands
    assignments: list[Assignment] = field(default_factory=list)
    strays: list[int] = field(default_factory=list)  # where a line starts with a bare word


def groups_in(text: str, path: Path) -> list[Group]:
    """In the file's order, repeated ones too."""
    groups = []
    position = 0
    while opening := _GROUP_IN_LINE.match(text, position) or _GROUP.search(text, position):
        group = Group(opening[1].lower(), opening.start(), opening.end())
        position = _read_body(group, text, path)
        groups.append(group)
    return groups


def _read_body(group: Group, text: str, path: Path) -> int:
    """Returns the position after the group's end."""
    position = group.after_name
    assignment = None
    while token := _TOKEN.match(text, position):
        position = token.end()
        if token["end"]:
            group.end = token.start()
            return position
        if token["group"]:
            break
        if token["key"]:
            section = "".join(token["section"].split())
            assignment = Assignment(token["name"].lower(), section, token.start(), position)
            group.assignments.append(assignment)
        elif token["shell"] and _starts_its_line(token):
            assignment = None  # a script puts whole assignments here
        elif not token["gap"]:
            if _is_stray(token):
                group.strays.append(token.start())
            if assignment is not None:
                assignment.values.append(token.span())
    raise InputError(_why_unreadable(group, text, position, path, is_stuck=token is None))


def _starts_its_line(token: re.Match[str]) -> bool:
    return not token.string[: token.start()].rpartition("\n")[2].strip()


def _is_stray(token: re.Match[str]) -> bool:
    is_word = token[0][0].isalpha() and token[0].lower() not in ("t", "f", "true", "false")
    return is_word and _starts_its_line(token)


def _why_unreadable(group: Group, text: str, position: int, path: Path, *, is_stuck: bool) -> str:
    if is_stuck and position < len(text):
        where = f"{path}, line {line_at(text, position)}"
        if text[position] == "=":
            return f"{where}: this = has no key before it. Write KEY = VALUE."
        return f"{where}: a quote opens here and is not closed. Close it."
    return (
        f"{path}, line {line_at(text, group.start)}: the group &{group.name} is not closed. "
        "End it with a line that has a /."
    )
