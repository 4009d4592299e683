"""Cut the paths of an ensemble's files alike, into pieces that are fixed or that vary."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from os.path import commonprefix
from pathlib import Path

from ensloc.core.cycles import TIME_PATTERN, parse_cycle
from ensloc.core.errors import InputError
from ensloc.readers.patterns import MemberLabel, member_label

_TIME = rf"(?<!\d){TIME_PATTERN}(?!\d)"
_DAY = r"(?<!\d)\d{8}(?!\d)"


@dataclass(frozen=True)
class NamePiece:
    """The same stretch of every path."""

    texts: tuple[str, ...]  # one for each path

    @property
    def first(self) -> str:
        """The text in the first path."""
        return self.texts[0]

    @property
    def varies(self) -> bool:
        return len(set(self.texts)) > 1

    @property
    def is_day(self) -> bool:
        """Whether the first path has a date here, without an hour."""
        return bool(re.fullmatch(_DAY, self.first))

    @property
    def times(self) -> tuple[str, ...] | None:
        """The texts as names of cycles, if they are all times."""
        if not all(re.fullmatch(_TIME, text) for text in self.texts):
            return None
        try:
            return tuple(map(parse_cycle, self.texts))
        except InputError:
            return None

    @property
    def labels(self) -> tuple[MemberLabel, ...]:
        """The texts as labels of members."""
        return tuple(map(member_label, self.texts))


def ways_to_cut(paths: Sequence[Path]) -> Iterator[list[NamePiece]]:
    """The pieces of absolute paths, in the most likely way first. Each slash is a piece."""
    if len({len(path.parts) for path in paths}) > 1:
        raise InputError(
            "These files lie at different depths, so no one pattern stands for them. "
            "Give the files of one ensemble."
        )
    for cut in (_by_tokens, _by_days, _by_last_number):
        yield _cut_paths(paths, cut)


def _cut_paths(
    paths: Sequence[Path], cut: Callable[[Sequence[str]], list[NamePiece]]
) -> list[NamePiece]:
    slash = NamePiece(tuple("/" for _ in paths))
    pieces = []
    for names in zip(*(path.parts[1:] for path in paths), strict=True):
        pieces += [slash, *cut(names)]
    return pieces


def _by_tokens(names: Sequence[str], time_regex: str = _TIME) -> list[NamePiece]:
    """As finely as all names can be cut alike."""
    digits_apart_from_letters = rf"{time_regex}|\d+|[^\W\d_]+|."
    digits_with_letters = rf"{time_regex}|[^\W_]+|."
    for token_regex in (digits_apart_from_letters, digits_with_letters):
        tokens_by_name = [re.findall(token_regex, name, re.DOTALL) for name in names]
        if len(set(map(len, tokens_by_name))) == 1:
            pieces = [NamePiece(texts) for texts in zip(*tokens_by_name, strict=True)]
            return _with_labels_joined(pieces)
    return _by_common_ends(names)


def _with_labels_joined(pieces: list[NamePiece]) -> list[NamePiece]:
    """Neighbours that vary make one label, as the letter and the number in c00 and p01 do."""
    joined = []
    for is_label, neighbours in groupby(pieces, lambda piece: piece.varies and not piece.times):
        if is_label:
            texts_by_path = zip(*(piece.texts for piece in neighbours), strict=True)
            joined.append(NamePiece(tuple("".join(texts) for texts in texts_by_path)))
        else:
            joined.extend(neighbours)
    return joined


def _by_common_ends(names: Sequence[str]) -> list[NamePiece]:
    """All that lies between the names' common start and their common end is one piece."""
    start = commonprefix(list(names))  # noqa: RUF071
    rests = [name.removeprefix(start) for name in names]
    end = commonprefix([rest[::-1] for rest in rests])[::-1]  # noqa: RUF071
    middle = NamePiece(tuple(rest.removesuffix(end) for rest in rests))
    return [*_by_tokens([start] * len(names)), middle, *_by_tokens([end] * len(names))]


def _by_days(names: Sequence[str]) -> list[NamePiece]:
    """In fc_20160529_01, 01 may be a member and no hour."""
    return _by_tokens(names, _DAY)


def _by_last_number(names: Sequence[str]) -> list[NamePiece]:
    """Cut before and after each name's last number first, as in t01 and u_wind01."""
    thirds_by_name = []
    for name in names:
        matched = re.fullmatch(r"(?s)(.*?)(\d+)(\D*)", name)
        if not matched:
            return _by_tokens(names)
        thirds_by_name.append(matched.groups())
    befores, numbers, afters = zip(*thirds_by_name, strict=True)
    return [*_by_tokens(befores), *_by_tokens(numbers), *_by_tokens(afters)]
