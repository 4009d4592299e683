"""Work out from the names of files which patterns could stand for them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from os.path import commonprefix
from pathlib import Path

from ensloc.cycles import TIME_PATTERN, parse_cycle
from ensloc.errors import InputError
from ensloc.readers.patterns import member_label

_TIME = rf"(?<!\d){TIME_PATTERN}(?!\d)"
# Finest first. The first that cuts all names alike is used.
_CUTS = (rf"{_TIME}|\d+|[^\W\d_]+|.", rf"{_TIME}|[^\W_]+|.")
_MEMBER_HINT = re.compile(r"(mem(ber)?|ens|mbr|pert|\b[emp])[-_.]?$", re.IGNORECASE)
_HOURS = {f"{hour:02d}" for hour in range(0, 24, 3)}


@dataclass(frozen=True)
class _Piece:
    """The same stretch of every path."""

    texts: tuple[str, ...]

    @property
    def varies(self) -> bool:
        return len(set(self.texts)) > 1

    @property
    def times(self) -> tuple[str, ...] | None:
        try:
            is_time = all(re.fullmatch(_TIME, text) for text in self.texts)
            return tuple(map(parse_cycle, self.texts)) if is_time else None
        except InputError:
            return None

    @property
    def labels(self) -> list[int | str]:
        return [member_label(text) for text in self.texts]


def candidate_patterns(
    paths: Sequence[Path], own_cycles: Sequence[str], single_member: bool
) -> Iterator[str]:
    """Most likely first. ``own_cycles`` and ``single_member`` describe the first file's content."""
    pieces = _pieces(paths)
    for cycle in _cycle_fields(pieces, own_cycles):
        for member in _member_fields(pieces, set(cycle)) if single_member else [{}]:
            fields = cycle | member
            texts = (fields.get(i, "*" if piece.varies else None) for i, piece in enumerate(pieces))
            yield _spell(list(zip(texts, pieces, strict=True)))


def _spell(parts: list[tuple[str | None, _Piece]]) -> str:
    """Folders before the first field exist, and so stand as they are."""
    first = next((i for i, (field, _) in enumerate(parts) if field), len(parts))
    slashes = [i for i in range(first) if parts[i][1].texts[0] == "/"]
    literal = len(parts) if first == len(parts) else max(slashes)
    return "".join(
        field or (piece.texts[0] if i < literal else re.sub(r"[*?{}]", r"[\g<0>]", piece.texts[0]))
        for i, (field, piece) in enumerate(parts)
    )


def _pieces(paths: Sequence[Path]) -> list[_Piece]:
    if len({len(path.parts) for path in paths}) > 1:
        raise InputError(
            "These files lie at different depths, so no one pattern stands for them. "
            "Give the files of one ensemble."
        )
    pieces = []
    for names in zip(*(path.parts[1:] for path in paths), strict=True):
        pieces += [_Piece(("/",) * len(paths)), *_cut(names)]
    return pieces


def _cut(names: Sequence[str]) -> list[_Piece]:
    for cut in _CUTS:
        tokens = [re.findall(cut, name, re.DOTALL) for name in names]
        if len(set(map(len, tokens))) == 1:
            pieces: list[_Piece] = []
            columns = map(_Piece, zip(*tokens, strict=True))
            for is_label, run in groupby(columns, lambda piece: piece.varies and not piece.times):
                texts = [piece.texts for piece in run]
                joined = [tuple(map("".join, zip(*texts, strict=True)))]  # as in c00 and p01
                pieces += map(_Piece, joined if is_label else texts)
            return pieces
    head = commonprefix(list(names))  # noqa: RUF071
    tail = commonprefix([name[len(head) :][::-1] for name in names])[::-1]  # noqa: RUF071
    middles = _Piece(tuple(name[len(head) : len(name) - len(tail)] for name in names))
    return [*_cut([head] * len(names)), middles, *_cut([tail] * len(names))]


def _cycle_fields(pieces: list[_Piece], own_cycles: Sequence[str]) -> list[dict[int, str]]:
    """A time in the path that the file confirms comes first; then none; then any that varies."""
    confirmed, others = [], []
    for piece in pieces:
        if not (times := piece.times):
            continue
        fields = {i: "{cycle}" for i, other in enumerate(pieces) if other.times == times}
        if hours := _hours_after(pieces, min(fields)):
            fields = dict.fromkeys(fields, "{cycle:%Y%m%d}") | dict.fromkeys(hours, "{cycle:%H}")
            times = (f"{times[0][:9]}{pieces[hours[0]].texts[0]}00",)
        if list(own_cycles) == [times[0]]:
            confirmed.append(fields)
        elif any(pieces[i].varies for i in fields):
            others.append(fields)
    return [*confirmed, {}, *others] if own_cycles else [*others, {}]


def _hours_after(pieces: list[_Piece], day: int) -> list[int]:
    """As in gefs.20160529/06/gep01.t06z."""
    if not re.fullmatch(r"\d{8}", pieces[day].texts[0]):
        return []
    return [
        i
        for i in range(day + 1, len(pieces))
        if set(pieces[i].texts) <= _HOURS and pieces[i - 1].texts[0] in ("/", "t")
    ]


def _member_fields(pieces: list[_Piece], taken: set[int]) -> Iterator[dict[int, str]]:
    def is_hinted(index: int) -> bool:
        return bool(_MEMBER_HINT.search("".join(p.texts[0] for p in pieces[:index])))

    free = [i for i, piece in enumerate(pieces) if i not in taken and not piece.times]
    # One member's files will do too, if their names say which number is the member's.
    likely = [
        i for i in free if pieces[i].varies or (is_hinted(i) and pieces[i].texts[0].isdigit())
    ]
    likely.sort(key=lambda i: (is_hinted(i), len(set(pieces[i].texts)), i), reverse=True)
    for index, field in product(likely, ("{member}", "{member:d}")):
        if field == "{member}" or all(text.isdigit() for text in pieces[index].texts):
            yield {i: field for i in likely if pieces[i].labels == pieces[index].labels}
    yield {}
