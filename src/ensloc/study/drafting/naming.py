"""Work out from the names of files which patterns could stand for them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby, product
from os.path import commonprefix
from pathlib import Path

from ensloc.core.cycles import TIME_PATTERN, parse_cycle
from ensloc.core.errors import InputError
from ensloc.readers.contents import TimeStep
from ensloc.readers.leads import lead_of
from ensloc.readers.patterns import member_label

_TIME = rf"(?<!\d){TIME_PATTERN}(?!\d)"
_DAY = r"(?<!\d)\d{8}(?!\d)"
_MEMBER_HINT = re.compile(r"(mem(ber)?|ens|mbr|pert|\b[emp])[-_.]?$", re.IGNORECASE)
_HOURS = {f"{hour:02d}" for hour in range(0, 24, 3)}
_LONGEST_LEAD = timedelta(days=16)

_Fields = dict[int, str]  # what stands for some of the pieces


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
    def labels(self) -> tuple[int | str, ...]:
        return tuple(map(member_label, self.texts))


def candidate_patterns(
    paths: Sequence[Path], cycle: str, step: TimeStep, single_member: bool
) -> Iterator[str]:
    """Most likely first. All but ``paths`` describe the first step of the first file."""
    if len({len(path.parts) for path in paths}) > 1:
        raise InputError(
            "These files lie at different depths, so no one pattern stands for them. "
            "Give the files of one ensemble."
        )
    for cut in (_by_tokens, _by_days, _by_last_number):
        pieces = _pieces(paths, cut)
        for cycles in _cycle_fields(pieces, cycle, step):
            for members in _member_fields(pieces, set(cycles)) if single_member else [{}]:
                yield _spell(pieces, cycles, members)


def _spell(pieces: list[_Piece], cycles: _Fields, members: _Fields) -> str:
    # A further time after the cycle's is when the file is valid, and so changes with it.
    after = min(cycles, default=len(pieces))
    fields = {
        i: "*" for i, piece in enumerate(pieces) if piece.varies or (i > after and piece.times)
    }
    fields |= cycles | members
    # The folders before the first field exist, and so stand as they are.
    texts = [piece.texts[0] for piece in pieces]
    literal = max(i for i in range(min(fields)) if texts[i] == "/") if fields else len(texts)
    return "".join(
        fields.get(i) or (text if i < literal else re.sub(r"[*?{}]", r"[\g<0>]", text))
        for i, text in enumerate(texts)
    )


def _pieces(paths: Sequence[Path], cut: Callable[[Sequence[str]], list[_Piece]]) -> list[_Piece]:
    pieces = []
    for names in zip(*(path.parts[1:] for path in paths), strict=True):
        pieces += [_Piece(("/",) * len(paths)), *cut(names)]
    return pieces


def _by_tokens(names: Sequence[str], time: str = _TIME) -> list[_Piece]:
    """As finely as all names can be cut alike."""
    for token in (rf"{time}|\d+|[^\W\d_]+|.", rf"{time}|[^\W_]+|."):
        tokens = [re.findall(token, name, re.DOTALL) for name in names]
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
    return [*_by_tokens([head] * len(names)), middles, *_by_tokens([tail] * len(names))]


def _by_days(names: Sequence[str]) -> list[_Piece]:
    """In fc_20160529_01, 01 may be a member and no hour."""
    return _by_tokens(names, _DAY)


def _by_last_number(names: Sequence[str]) -> list[_Piece]:
    """As in t01 and u_wind01."""
    found = [re.fullmatch(r"(?s)(.*?)(\d+)(\D*)", name) for name in names]
    parts = [each.groups() for each in found if each]
    if len(parts) < len(names):
        return _by_tokens(names)
    return [piece for texts in zip(*parts, strict=True) for piece in _by_tokens(texts)]


def _cycle_fields(pieces: list[_Piece], cycle: str, step: TimeStep) -> list[_Fields]:
    """A time in the path at which the file's forecast can have started comes first."""
    confirmed, others = [], []
    for piece in pieces:
        if not (times := piece.times):
            continue
        fields = {i: "{cycle}" for i, other in enumerate(pieces) if other.times == times}
        time = times[0]
        if hours := _hours_after(pieces, min(fields)):
            fields = dict.fromkeys(fields, "{cycle:%Y%m%d}") | dict.fromkeys(hours, "{cycle:%H}")
            time = f"{time[:9]}{pieces[hours[0]].texts[0]}00"
        if time == cycle or (step.lead is None and not step.start and _may_lead_to(time, step)):
            confirmed.append(fields)
        elif any(pieces[i].varies for i in fields):
            others.append(fields)
    if step.start or step.valid:
        return [*confirmed, {}, *others]
    return others or [{}]


def _may_lead_to(start: str, step: TimeStep) -> bool:
    try:
        lead = lead_of(step, start)
    except ValueError:  # no date of the file's calendar
        return False
    return lead is not None and timedelta() <= lead <= _LONGEST_LEAD


def _hours_after(pieces: list[_Piece], day: int) -> list[int]:
    """As in gefs.20160529/06/gep01.t06z."""
    if not re.fullmatch(_DAY, pieces[day].texts[0]):
        return []
    return [
        i
        for i in range(day + 1, len(pieces))
        if set(pieces[i].texts) <= _HOURS and pieces[i - 1].texts[0] in ("/", "t")
    ]


def _member_fields(pieces: list[_Piece], taken: set[int]) -> Iterator[_Fields]:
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
    # With two things that vary, wildcards would make members of what are cycles or lead times.
    if len({pieces[i].labels for i in free if pieces[i].varies}) < 2:
        yield {}
