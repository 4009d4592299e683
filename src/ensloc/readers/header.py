"""What one file holds, in a form that can travel between processes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ensloc.core.cycles import UNDATED, cycle_name, readable
from ensloc.core.errors import InputError, listed
from ensloc.readers import cf, layouts
from ensloc.readers.contents import Contents, Grid, TimeStep
from ensloc.readers.files import FileStamp, UnreadableError, opened, retry_passing_errors, stamp_of
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile


class VariableDescription(NamedTuple):
    name: str  # in the file
    units: str
    dtype: str
    derivation: str = ""  # how it is made from what the file holds, in words


def column_bytes(variables: dict[str, VariableDescription], levels: int) -> int:
    """The size of one member's column on so many levels."""
    return levels * sum(np.dtype(each.dtype).itemsize for each in variables.values())


@dataclass(frozen=True)
class ContentsSummary:
    """``Contents`` without the means to read them."""

    layout: str
    variables: dict[str, VariableDescription]  # by label
    grid: Grid

    @classmethod
    def of(cls, contents: Contents) -> "ContentsSummary":
        variables = {
            label: VariableDescription(field.name, field.units, field.dtype, field.derivation)
            for label, field in contents.fields.items()
        }
        return cls(contents.layout, variables, contents.find_grid())


@dataclass(frozen=True)
class Header:
    match: MatchedFile
    steps: dict[str, list[TimeStep]]  # by cycle
    members: list[int | str] | None
    member_count: int
    holds: frozenset[str]  # tells files that complete each other from copies
    is_tile: bool
    summary: ContentsSummary | str  # or why there is none, unless other files supply what it lacks


def read_header(match: MatchedFile, options: ReadOptions) -> Header:
    """Look at a file without reading its fields."""
    return _read_header(match, stamp_of(match.path), options.model_dump_json())


# Planning, checking and ingesting all ask for the same headers.
@lru_cache(maxsize=4096)
@retry_passing_errors
def _read_header(match: MatchedFile, stamp: FileStamp, options_json: str) -> Header:
    options = ReadOptions.model_validate_json(options_json)
    summary: ContentsSummary | str
    with opened(match.path) as (raw,):
        dataset = layouts.translate(raw)
        try:
            contents = cf.describe(dataset, options)
            summary, outline = ContentsSummary.of(contents), contents.find_outline()
        except UnreadableError:
            raise
        except InputError as error:
            summary, outline = f"{match.path}: {error}", cf.outline(dataset, options)
        if not outline.steps:
            raise InputError("it has no time step. Replace it, or leave it out of input.path.")
        if match.member is not None and outline.member_count > 1:
            raise InputError(
                f"it holds {outline.member_count} members, but input.path has {{member}} in it. "
                "Use a * there."
            )
        tile = layouts.tile_of(raw)
        holds = frozenset(f"{name}{v.dims}{tile}" for name, v in raw.variables.items())
        steps = _steps_by_cycle(outline.steps, match.cycle, options)
        return Header(
            match, steps, outline.members, outline.member_count, holds, bool(tile), summary
        )


def _steps_by_cycle(
    steps: list[TimeStep], in_path: str | None, options: ReadOptions
) -> dict[str, list[TimeStep]]:
    """A cycle is the time in the path, or else the reference time, or else each valid time."""
    by_cycle: dict[str, list[TimeStep]] = defaultdict(list)
    for step in steps:
        time = step.start or step.valid
        if step.start is None and step.valid is not None and step.lead is not None:
            time = step.valid - step.lead
        if step.lead is None and step.start and step.valid:
            step = replace(step, lead=step.valid - step.start)
        elif step.valid is None and step.start and step.lead is not None:
            step = replace(step, valid=step.start + step.lead)
        by_cycle[cycle_name(time) if time else UNDATED].append(step)
    steps = [step for own in by_cycle.values() for step in own]
    if options.lead is not None and not in_path and len(steps) > 1 and steps[0].lead is None:
        raise InputError(
            "it does not say when its forecast started, so input.lead cannot be found in it. "
            "Put {cycle} in input.path, or leave input.lead out to make each time a cycle."
        )
    if not in_path:
        return dict(by_cycle)
    has_several_starts = len({step.start for step in steps}) > 1
    if has_several_starts and in_path not in by_cycle:
        raise InputError(
            f"its path says {readable(in_path)}, but its forecasts start at "
            f"{listed(map(readable, by_cycle))}. Take {{cycle}} out of input.path."
        )
    return {in_path: by_cycle[in_path] if has_several_starts else steps}
