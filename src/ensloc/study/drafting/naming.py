"""Work out from the names of files which patterns could stand for them."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from ensloc.readers.contents import TimeStep
from ensloc.study.drafting.name_pieces import NamePiece, ways_to_cut

_MEMBER_HINT = re.compile(r"(mem(ber)?|ens|mbr|pert|\b[emp])[-_.]?$", re.IGNORECASE)
_CYCLE_HOURS = {f"{hour:02d}" for hour in range(0, 24, 3)}
_LONGEST_LEAD = timedelta(days=16)

_Placeholders = dict[int, str]  # such as "{cycle}", by the index of the piece that it stands for


def candidate_patterns(
    paths: Sequence[Path], cycle: str, step: TimeStep, *, has_one_member: bool
) -> Iterator[str]:
    """Most likely first. All arguments but ``paths`` describe the first step of the first file."""
    for pieces in ways_to_cut(paths):
        for for_cycle in _cycle_placeholders(pieces, cycle, step):
            if has_one_member:
                for for_member in _member_placeholders(pieces, taken=set(for_cycle)):
                    yield _spell_pattern(pieces, for_cycle, for_member)
            else:
                yield _spell_pattern(pieces, for_cycle, {})


def _spell_pattern(
    pieces: list[NamePiece], for_cycle: _Placeholders, for_member: _Placeholders
) -> str:
    """Whatever else varies becomes a wildcard."""
    cycle_at = min(for_cycle, default=len(pieces))
    placeholders = {}
    for index, piece in enumerate(pieces):
        # A further time after the cycle's is when the file is valid, and so changes with it.
        if piece.varies or (index > cycle_at and piece.times):
            placeholders[index] = "*"
    placeholders |= for_cycle | for_member
    texts = [piece.first for piece in pieces]
    if not placeholders:
        return "".join(texts)
    # The folders before the first placeholder exist, and so stand as they are.
    last_slash = max(index for index in range(min(placeholders)) if texts[index] == "/")
    for index in range(last_slash, len(texts)):
        if index in placeholders:
            texts[index] = placeholders[index]
        else:
            texts[index] = re.sub(r"[*?{}]", r"[\g<0>]", texts[index])
    return "".join(texts)


def _cycle_placeholders(pieces: list[NamePiece], cycle: str, step: TimeStep) -> list[_Placeholders]:
    """A time in the path at which the file's forecast can have started comes first."""
    confirmed = []
    unconfirmed = []
    for piece in pieces:
        times = piece.times
        if not times:
            continue
        indices = [index for index, other in enumerate(pieces) if other.times == times]
        hour_indices = _hours_after_day(pieces, indices[0])
        if hour_indices:
            placeholders = dict.fromkeys(indices, "{cycle:%Y%m%d}")
            placeholders |= dict.fromkeys(hour_indices, "{cycle:%H}")
            day = times[0].partition("T")[0]
            time = f"{day}T{pieces[hour_indices[0]].first}00"
        else:
            placeholders = dict.fromkeys(indices, "{cycle}")
            time = times[0]
        if time == cycle or _may_have_started_at(time, step):
            confirmed.append(placeholders)
        elif any(pieces[index].varies for index in placeholders):
            unconfirmed.append(placeholders)
    if step.start or step.valid:  # the file's own time can name the cycle, with no placeholder
        return [*confirmed, {}, *unconfirmed]
    return unconfirmed or [{}]


def _may_have_started_at(time: str, step: TimeStep) -> bool:
    """Whether the file gives only a valid time, which is a likely lead time later."""
    if step.start or step.lead is not None:
        return False
    try:
        lead = step.lead_since(time)
    except ValueError:  # no date of the file's calendar
        return False
    return lead is not None and timedelta() <= lead <= _LONGEST_LEAD


def _hours_after_day(pieces: list[NamePiece], day_at: int) -> list[int]:
    """The indices of the pieces that give the day's hour, as in gefs.20160529/06/gep01.t06z."""
    if not pieces[day_at].is_day:
        return []
    return [
        index
        for index in range(day_at + 1, len(pieces))
        if _CYCLE_HOURS.issuperset(pieces[index].texts) and pieces[index - 1].first in ("/", "t")
    ]


def _member_placeholders(pieces: list[NamePiece], taken: set[int]) -> Iterator[_Placeholders]:
    """The pieces that could name the member, most likely first."""

    def is_hinted(index: int) -> bool:
        text_before = "".join(piece.first for piece in pieces[:index])
        return bool(_MEMBER_HINT.search(text_before))

    def could_be_member(index: int) -> bool:
        # One member's files will do too, if their names say which number is the member's.
        return pieces[index].varies or (is_hinted(index) and pieces[index].first.isdigit())

    def likelihood(index: int) -> tuple[bool, int, int]:
        return is_hinted(index), len(set(pieces[index].texts)), index

    free = [index for index, piece in enumerate(pieces) if index not in taken and not piece.times]
    candidates = sorted(filter(could_be_member, free), key=likelihood, reverse=True)
    for index in candidates:
        piece = pieces[index]
        repeats = [other for other in candidates if pieces[other].labels == piece.labels]
        yield dict.fromkeys(repeats, "{member}")
        if all(text.isdigit() for text in piece.texts):
            yield dict.fromkeys(repeats, "{member:d}")
    # With two things that vary, wildcards would make members of what are cycles or lead times.
    if len({pieces[index].labels for index in free if pieces[index].varies}) < 2:
        yield {}
