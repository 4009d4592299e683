"""Find the files that ``input.path`` stands for, and what their names say."""

import glob
import os
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from ensloc.core.cycles import TIME_PATTERN, parse_cycle
from ensloc.core.errors import InputError

MemberLabel = int | str

# {field}, **/, *, ?, [abc], or a brace in brackets.
_PLACEHOLDER = re.compile(r"(\{[^{}]*\}|\*\*/|\*|\?|\[[^\]/{}]+\]|\[[{}]\])")
_WILDCARD_REGEX = {"**/": "(?:[^/]+/)*", "*": "[^/]*", "?": "[^/]"}
_DIRECTIVE = re.compile("%(.)")  # of a time format
_DIGITS_BY_DIRECTIVE = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2}
_STATISTIC = re.compile(r"(?i).*(mean|avg|spr|sprd|spread)|[-_.]?(sd|std|stddev|mdet)")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,18}(\.0)?")


@dataclass(frozen=True)
class MatchedFile:
    """A file or Zarr store, with what its path says of it."""

    path: Path
    name: str  # as the pattern spells it: relative, unless the pattern is absolute
    cycle: str | None = None
    member: str | None = None
    wildcards: tuple[str, ...] = ()  # the text that each wildcard stood for


class _Placeholder(NamedTuple):
    """The glob finds candidates quickly, and the regular expression decides."""

    kind: Literal["cycle", "member", "wildcard"]
    glob: str
    regex: str
    time_format: str = ""


class Pattern:
    """A path with ``{cycle}``, ``{cycle:FORMAT}``, ``{member}`` or shell wildcards in it."""

    def __init__(self, text: str, folder: Path) -> None:
        self._folder = folder
        self._name = str(with_home(text))
        # What exists is never a pattern, be it the whole path or the folders that it starts with.
        existing = _existing_start(self._name, folder)
        first_literal, *rest = _PLACEHOLDER.split(self._name[len(existing) :])
        self._placeholders = [_parse_placeholder(token) for token in rest[0::2]]
        self._glob = glob.escape(existing + first_literal)
        self._regex = re.escape(existing + first_literal)
        for placeholder, literal in zip(self._placeholders, rest[1::2], strict=True):
            would_match_folders = placeholder.glob == "*" and self._glob.endswith("*")
            if not would_match_folders:
                self._glob += placeholder.glob
            self._glob += glob.escape(literal)
            self._regex += f"({placeholder.regex}){re.escape(literal)}"

    @property
    def location(self) -> Path:
        """The pattern as an absolute path, for messages."""
        return self._folder / self._name

    def find(self) -> list[MatchedFile]:
        """Everything that matches at present, in the order of the names."""
        names = set(glob.glob(self._glob, root_dir=self._folder, recursive=True))  # noqa: PTH207
        matches = map(self._match, sorted(names))
        return [match for match in matches if match is not None]

    def covers(self, name: str) -> bool:
        """Whether a file of this name would match, if it were there."""
        return name == self._name or self._match(name) is not None

    def _match(self, name: str) -> MatchedFile | None:
        matched = re.fullmatch(self._regex, name, re.DOTALL)
        if not matched:
            return None
        texts: dict[str, list[str]] = defaultdict(list)
        time_formats = []
        for placeholder, text in zip(self._placeholders, matched.groups(), strict=True):
            texts[placeholder.kind].append(text)
            if placeholder.kind == "cycle":
                time_formats.append(placeholder.time_format)
        try:
            cycle = _cycle_in(texts["cycle"], time_formats)
        except ValueError:  # digits that are not a time
            return None
        if len(set(map(member_label, texts["member"]))) > 1:
            return None
        member = texts["member"][0] if texts["member"] else None
        if member and names_a_statistic(member):
            return None
        real_folder = os.path.realpath((self._folder / name).parent)
        path = Path(real_folder, Path(name).name)
        return MatchedFile(path, name, cycle, member, tuple(texts["wildcard"]))


def with_home(path: str) -> Path:
    """Expand ``~`` and ``~user`` as a shell does, which leaves other names with a tilde alone."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def names_a_statistic(label: str) -> bool:
    """Whether this is what systems call the mean, the spread or the deterministic run."""
    return bool(_STATISTIC.fullmatch(label))


def member_label(text: object) -> MemberLabel:
    """Whole numbers as numbers, so that 7, 007 and 7.0 are the same member."""
    if isinstance(text, bytes):
        text = text.decode()
    name = str(text).strip()
    if _WHOLE_NUMBER.fullmatch(name):
        return int(name.removesuffix(".0"))
    return name


def _existing_start(name: str, folder: Path) -> str:
    """The longest start of a path that exists."""
    for start in (Path(name), *Path(name).parents):
        if start.parts and os.path.exists(folder / start):  # noqa: PTH110
            return str(start)
    return ""


def _parse_placeholder(token: str) -> _Placeholder:
    if token in _WILDCARD_REGEX:
        return _Placeholder("wildcard", token, _WILDCARD_REGEX[token])
    if token.startswith("["):
        return _Placeholder("wildcard", "*", _brackets_regex(token))
    name, _, form = token[1:-1].partition(":")
    if name == "member":
        return _Placeholder("member", "*", r"\d+" if form.endswith("d") else "[^/]+?")
    if name != "cycle":
        raise InputError(
            f"input.path has the unknown field {token}. "
            "Use {cycle}, {cycle:%Y%m%d%H}, {member} or a * there."
        )
    if not form:
        return _Placeholder("cycle", "*", TIME_PATTERN)
    star_per_folder = "/".join("*" for _ in form.split("/"))
    regex = _DIRECTIVE.sub(_digits_regex, re.escape(form))
    return _Placeholder("cycle", star_per_folder, regex, form)


def _brackets_regex(token: str) -> str:
    """Brackets are common in names, so they match themselves as well as one of their characters."""
    negation = "^" if token.startswith("[!") else ""
    characters = re.escape(token[1:-1].removeprefix("!")).replace(r"\-", "-")
    regex = f"{re.escape(token)}|[{negation}{characters}]"
    try:
        re.compile(regex)
    except re.error:  # as in [run-1]
        return re.escape(token)
    return regex


def _digits_regex(directive: re.Match[str]) -> str:
    if directive[1] not in _DIGITS_BY_DIRECTIVE:
        known = " ".join(f"%{letter}" for letter in _DIGITS_BY_DIRECTIVE)
        raise InputError(f"input.path has {directive[0]} in its cycle format. Use only {known}.")
    return rf"\d{{{_DIGITS_BY_DIRECTIVE[directive[1]]}}}"


def _cycle_in(texts: list[str], time_formats: list[str]) -> str | None:
    """Join the times in one path, such as a day's folder and an hour's file."""
    if not texts:
        return None
    digits: dict[str, str] = {}  # by directive
    for text, time_format in zip(texts, time_formats, strict=True):
        for letter, value in _digits_by_directive(text, time_format):
            if digits.setdefault(letter, value) != value:
                raise ValueError("the path names two different times")
    if "Y" in digits:
        year = digits["Y"]
    else:
        year = datetime.strptime(digits.get("y", "00"), "%y").strftime("%Y")
    if "j" in digits:
        month_and_day = datetime.strptime(year + digits["j"], "%Y%j").strftime("%m%d")
    else:
        month_and_day = digits.get("m", "01") + digits.get("d", "01")
    time_of_day = digits.get("H", "00") + digits.get("M", "00")
    return parse_cycle(f"{year}{month_and_day}T{time_of_day}")


def _digits_by_directive(text: str, time_format: str) -> list[tuple[str, str]]:
    """Such as ``[("H", "03"), ("M", "00")]``. Without a format, any usual one will do."""
    if not time_format:
        text = parse_cycle(text)
        time_format = "%Y%m%dT%H%M"
    escaped = re.escape(time_format)
    regex = _DIRECTIVE.sub(lambda directive: f"({_digits_regex(directive)})", escaped)
    matched = re.fullmatch(regex, text)
    if not matched:
        raise ValueError("the text does not have this format")
    return list(zip(_DIRECTIVE.findall(time_format), matched.groups(), strict=True))
