"""What one file holds, in a form that can travel between processes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ensloc.cycles import UNDATED, cycle_fields, cycle_name, readable
from ensloc.errors import InputError, listed
from ensloc.readers import cf
from ensloc.readers.contents import Contents, Grid, Step
from ensloc.readers.files import Stamp, opened, retry_passing_errors, stamp_of
from ensloc.readers.options import Input, duration_text
from ensloc.readers.patterns import Match


class Variable(NamedTuple):
    name: str  # in the file
    units: str
    dtype: str


@dataclass(frozen=True)
class Header:
    match: Match
    stamp: Stamp
    variables: dict[str, Variable]  # by label
    grid: Grid
    steps: dict[str, Step]  # by cycle, at the chosen lead time
    members: list[int | str] | None
    member_count: int


@contextmanager
def open_contents(path: Path, options: Input) -> Iterator[Contents]:
    """Open a file through its layout. Other models' layouts are to be told apart here."""
    with opened(path) as dataset:
        yield cf.describe(dataset, options)


def read_header(match: Match, options: Input) -> Header:
    """Look at a file without reading its fields."""
    return _read_header(match, stamp_of(match.path), options.model_dump_json())


def read_headers(matches: Iterable[Match], options: Input) -> list[Header]:
    return [read_header(match, options) for match in matches]


# Planning, checking and ingesting all ask for the same headers.
@lru_cache(maxsize=4096)
@retry_passing_errors
def _read_header(match: Match, stamp: Stamp, options_json: str) -> Header:
    options = Input.model_validate_json(options_json)
    with open_contents(match.path, options) as contents:
        if match.member is not None and contents.member_count > 1:
            raise InputError(
                f"it holds {contents.member_count} members, but input.path has {{member}} in it. "
                "Use a * there."
            )
        return Header(
            match,
            stamp,
            {label: Variable(f.name, f.units, f.dtype) for label, f in contents.fields.items()},
            contents.grid,
            _steps_by_cycle(contents.steps, match.cycle, options.lead),
            contents.members,
            contents.member_count,
        )


def _steps_by_cycle(
    steps: list[Step], in_path: str | None, lead: timedelta | None
) -> dict[str, Step]:
    """A cycle is the time in the path, or else the reference time, or else each valid time."""
    by_cycle: dict[str, list[Step]] = defaultdict(list)
    for step in steps:
        time = step.start or step.valid
        if step.start is None and step.valid is not None and step.lead is not None:
            time = step.valid - step.lead
        by_cycle[cycle_name(time) if time else UNDATED].append(step)
    if lead is not None and not in_path and len(steps) > 1 and _lead_of(steps[0], None) is None:
        raise InputError(
            "it does not say when its forecast started, so input.lead cannot be found in it. "
            "Put {cycle} in input.path, or leave input.lead out to make each time a cycle."
        )
    if in_path:
        has_several_starts = len({step.start for step in steps}) > 1
        if has_several_starts and in_path not in by_cycle:
            raise InputError(
                f"its path says {readable(in_path)}, but its forecasts start at "
                f"{listed(map(readable, by_cycle))}. Take {{cycle}} out of input.path."
            )
        by_cycle = {in_path: by_cycle[in_path] if has_several_starts else steps}
    return {cycle: _at_lead(by_cycle[cycle], in_path, lead) for cycle in by_cycle}


def _at_lead(steps: list[Step], in_path: str | None, wanted: timedelta | None) -> Step:
    leads = [_lead_of(step, in_path) for step in steps]
    # One step is taken as it is, unless the file itself says that it is another lead time.
    if len(steps) == 1 and (wanted is None or _lead_of(steps[0], None) is None):
        return steps[0]
    if len(set(leads)) < len(leads):
        raise InputError("it holds the same time more than once. Remove the repeated steps.")
    choices = listed(duration_text(lead) for lead in leads if lead is not None)
    if wanted is None:
        raise InputError(f"it holds several lead times. Set input.lead to one of {choices}.")
    if wanted not in leads:
        raise InputError(
            f"it has no lead time of {duration_text(wanted)}. Set input.lead to one of {choices}, "
            "or narrow input.path to the files that have it."
        )
    return steps[leads.index(wanted)]


def _lead_of(step: Step, in_path: str | None) -> Any:
    if step.lead is not None or step.valid is None:
        return step.lead
    if step.start is None and in_path:
        names = ("year", "month", "day", "hour", "minute")
        return step.valid - step.valid.replace(
            **dict(zip(names, cycle_fields(in_path), strict=True))
        )
    return step.valid - step.start if step.start else None
