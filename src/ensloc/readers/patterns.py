"""Find the files that ``input.path`` stands for, and what their names say."""

import glob
import os
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ensloc.core.cycles import TIME_PATTERN, parse_cycle
from ensloc.core.errors import InputError

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*|\?|\[[^\]/{}]+\]|\[[{}]\])")
_DIGITS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2}
_STATISTIC = re.compile(r"(?i).*(mean|avg|spr|sprd|spread)|[-_.]?(sd|std|stddev|mdet)")
_WILDCARDS = {"**/": "(?:[^/]+/)*", "*": "[^/]*", "?": "[^/]"}


@dataclass(frozen=True)
class MatchedFile:
    """A file or Zarr store, with what its path says of it."""

    path: Path
    name: str  # as the pattern spells it: relative, unless the pattern is absolute
    cycle: str | None = None
    member: str | None = None
    wildcards: tuple[str, ...] = ()  # the text that each wildcard stood for


@dataclass(frozen=True)
class _Field:
    kind: str  # "cycle", "member" or "wildcard"
    time_format: str = ""


class Pattern:
    """A path with ``{cycle}``, ``{cycle:FORMAT}``, ``{member}`` or shell wildcards in it."""

    def __init__(self, text: str, folder: Path) -> None:
        self._folder, self._name = folder, str(with_home(text))
        self._fields: list[_Field] = []
        self._glob = self._regex = ""
        # What exists is never a pattern, be it the whole path or the folders that it starts with.
        given = Path(self._name)
        there = next((p for p in (given, *given.parents) if os.path.exists(folder / p)), Path())  # noqa: PTH110
        literal = len(str(there)) if there.parts else 0
        parts = _TOKEN.split(self._name[literal:])
        parts[0] = self._name[:literal] + parts[0]
        for index, part in enumerate(parts):
            wildcard, regex = (
                self._token(part) if index % 2 else (glob.escape(part), re.escape(part))
            )
            if not (wildcard == "*" and self._glob.endswith("*")):  # ** would match folders
                self._glob += wildcard
            self._regex += f"({regex})" if index % 2 else regex

    @property
    def location(self) -> Path:
        """The pattern as an absolute path, for messages."""
        return self._folder / self._name

    def find(self) -> list[MatchedFile]:
        """Everything that matches now, in the order of the names."""
        names = set(glob.glob(self._glob, root_dir=self._folder, recursive=True))  # noqa: PTH207
        return [match for name in sorted(names) if (match := self._match(name))]

    def covers(self, name: str) -> bool:
        """Whether a file of this name would match, if it were there."""
        return name == self._name or self._match(name) is not None

    def _token(self, token: str) -> tuple[str, str]:
        """Note the field, and return its glob and its regular expression."""
        if not token.startswith("{"):
            self._fields.append(_Field("wildcard"))
            is_negated = token.startswith("[!")
            members = re.escape(token[1 + is_negated : -1]).replace(r"\-", "-")
            if token in _WILDCARDS:
                return token, _WILDCARDS[token]
            # Brackets are common in names, so they also match themselves.
            try:
                return "*", re.compile(f"{re.escape(token)}|[{'^' * is_negated}{members}]").pattern
            except re.error:  # as in [run-1]
                return "*", re.escape(token)
        name, _, form = token[1:-1].partition(":")
        if name not in ("cycle", "member"):
            raise InputError(
                f"input.path has the unknown field {token}. "
                "Use {cycle}, {cycle:%Y%m%d%H}, {member} or a * there."
            )
        self._fields.append(_Field(name, form))
        if name == "member":
            return "*", r"\d+" if form.endswith("d") else "[^/]+?"
        if not form:
            return "*", TIME_PATTERN
        regex = re.sub(r"%(.)", _digits_of, re.escape(form))
        return "/".join("*" * (form.count("/") + 1)), regex

    def _match(self, name: str) -> MatchedFile | None:
        found = re.fullmatch(self._regex, name, re.DOTALL)
        if not found:
            return None
        texts: dict[str, list[tuple[str, str]]] = {"cycle": [], "member": [], "wildcard": []}
        for field, text in zip(self._fields, found.groups(), strict=True):
            texts[field.kind].append((text, field.time_format))
        members = {member_label(text) for text, _ in texts["member"]}
        try:
            cycle = _cycle_in(texts["cycle"])
        except ValueError:  # digits that are not a time
            return None
        if len(members) > 1:
            return None
        member = texts["member"][0][0] if members else None
        if member and names_a_statistic(member):
            return None
        path = Path(os.path.realpath((self._folder / name).parent), Path(name).name)
        return MatchedFile(path, name, cycle, member, tuple(t for t, _ in texts["wildcard"]))


def with_home(path: str) -> Path:
    """Expand ``~`` and ``~user`` as a shell does, which leaves other names with a tilde alone."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def names_a_statistic(label: str) -> bool:
    """Whether this is what systems call the mean, the spread or the deterministic run."""
    return bool(_STATISTIC.fullmatch(label))


def member_label(text: object) -> int | str:
    """Whole numbers as numbers, so that 7, 007 and 7.0 are the same member."""
    name = (text.decode() if isinstance(text, bytes) else str(text)).strip()
    return int(name.partition(".")[0]) if re.fullmatch(r"-?[0-9]{1,18}(\.0)?", name) else name


def _digits_of(directive: re.Match[str]) -> str:
    if directive[1] not in _DIGITS:
        known = " ".join(f"%{letter}" for letter in _DIGITS)
        raise InputError(f"input.path has {directive[0]} in its cycle format. Use only {known}.")
    return rf"\d{{{_DIGITS[directive[1]]}}}"


def _cycle_in(texts: list[tuple[str, str]]) -> str | None:
    """Join the cycle fields of one path, such as a day's folder and an hour's file."""
    if not texts:
        return None
    values: dict[str, str] = {}
    for text, form in texts:
        if not form:
            text, form = parse_cycle(text), "%Y%m%dT%H%M"
        found = re.fullmatch(re.sub("%(.)", lambda d: f"({_digits_of(d)})", re.escape(form)), text)
        for letter, value in zip(
            re.findall("%(.)", form), found.groups() if found else (), strict=True
        ):
            if values.setdefault(letter, value) != value:
                raise ValueError("the path names two different times")
    year = values.get("Y") or f"{datetime.strptime(values.get('y', '00'), '%y'):%Y}"
    day = values.get("m", "01") + values.get("d", "01")
    if "j" in values:
        day = f"{datetime.strptime(year + values['j'], '%Y%j'):%m%d}"
    return parse_cycle(f"{year}{day}T{values.get('H', '00')}{values.get('M', '00')}")
