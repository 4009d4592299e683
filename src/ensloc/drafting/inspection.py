"""Try patterns and settings on the files until they make an ensemble, as a run would see it."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import product
from pathlib import Path

from ensloc.cycles import UNDATED
from ensloc.drafting.naming import candidate_patterns
from ensloc.errors import InputError
from ensloc.readers import layouts
from ensloc.readers.cf.variables import level_dimensions
from ensloc.readers.discovery import Catalogue, count_members, nothing_matches
from ensloc.readers.files import is_zarr, opened
from ensloc.readers.footprint import Footprint, footprint_of
from ensloc.readers.header import read_header
from ensloc.readers.inventory import Inventory, take_inventory
from ensloc.readers.leads import leads_in
from ensloc.readers.levels import Levels, settle_levels
from ensloc.readers.options import Dimensions, Reading
from ensloc.readers.patterns import Match, Pattern
from ensloc.readers.sources import WITNESSES, describe_sources, sharing_members, whole_members


@dataclass(frozen=True)
class Inspection:
    reading: Reading  # what has to be said for the files to be read
    files: int
    further_files: int  # that match although they were not given
    members: dict[str, int]  # by cycle
    leads: list[timedelta]
    first: Inventory  # of some members of the first cycle
    footprint: Footprint
    levels: Levels
    needs_native: bool  # since the default levels lie outside the columns


def inspect_files(arguments: Sequence[str]) -> Inspection:
    """If nothing gives several members, the outcome is that of the most likely reading."""
    paths = _paths(arguments)
    outcomes: list[Inspection | InputError] = []
    for level, pattern in product(_level_choices(paths[0]), _patterns(arguments, paths)):
        try:
            found = _inspect(Reading(path=pattern, dimensions=Dimensions(level=level)), paths)
            if max(found.members.values()) > 1:
                return found
            outcomes.append(found)
        except InputError as error:
            outcomes.append(error)
    if isinstance(outcomes[0], InputError):
        raise outcomes[0]
    return outcomes[0]


def _paths(arguments: Sequence[str]) -> list[Path]:
    """Files as they are, folders by what is in them, and patterns that the shell left alone."""
    paths = set()
    for argument in arguments:
        pattern = Pattern(argument, Path.cwd())
        if not (matches := pattern.find()):
            raise InputError(f"There is no file {pattern.location}.")
        for match in matches:
            paths |= set(_within(Path(os.path.abspath(match.name))))  # noqa: PTH100
    if not paths:
        raise InputError(f"There are no files in {arguments[0]}.")
    return sorted(paths)


def _within(path: Path) -> Iterator[Path]:
    if not path.is_dir() or is_zarr(path):
        yield path
        return
    for inner in path.iterdir():
        if not inner.name.startswith(".") and inner.suffix not in (".yaml", ".idx", ".md", ".txt"):
            yield from _within(inner)


def _level_choices(path: Path) -> list[str | None]:
    """A file may have the same variables on several kinds of level."""
    with opened(path) as (raw,):
        dims = level_dimensions(dataset := layouts.translate(raw))
        return [None, *(sorted(dims, key=lambda dim: -dataset.sizes[dim]) if len(dims) > 1 else ())]


def _patterns(arguments: Sequence[str], paths: list[Path]) -> list[str]:
    if len(arguments) == 1 and ("{cycle" in arguments[0] or "{member" in arguments[0]):
        return [str(Pattern(arguments[0], Path.cwd()).location)]
    header = read_header(Match(paths[0], paths[0].name), Reading(path=str(paths[0])))
    own = [cycle for cycle in header.steps if cycle != UNDATED]
    return list(dict.fromkeys(candidate_patterns(paths, own, header.member_count == 1)))


def _inspect(reading: Reading, paths: list[Path]) -> Inspection:
    pattern = Pattern(reading.path, Path.cwd())
    matches = pattern.find()
    if not matches:
        raise nothing_matches(pattern)
    found = {Path(os.path.abspath(m.name)): m for m in matches}  # noqa: PTH100
    if unmatched := set(paths) - set(found):
        raise InputError(f"{min(unmatched)} is not named like the other files. Leave it out.")
    # Beside numbered members, there is often a "mean" that is none.
    strays = [m.path for m in matches if m.member and not m.member.isdigit()]
    if strays and all(str(found[path].member).isdigit() for path in paths):
        raise InputError(f"{strays[0]} is named like a member, but was not given.")
    catalogue = Catalogue(matches, reading)
    for error in catalogue.unplaced.values():
        raise error
    cycle, own = next(iter(catalogue.cycles.items()))
    witnesses = whole_members(own, WITNESSES)[0]
    leads = leads_in(sharing_members([read_header(m, reading) for m in witnesses])[0], cycle)
    if len(leads) > 1:
        reading = reading.model_copy(
            update={"lead": min(lead for lead in leads if lead > timedelta())}
        )
    first = take_inventory(cycle, describe_sources(witnesses, cycle, reading))
    footprint = footprint_of(first, reading)
    try:
        levels, needs_native = settle_levels(None, first, footprint.positions, reading), False
    except InputError:
        levels, needs_native = settle_levels("native", first, footprint.positions, reading), True
    members = {cycle: count_members(own, reading) for cycle, own in catalogue.cycles.items()}
    further = len(matches) - len(paths)
    return Inspection(
        reading, len(matches), further, members, leads, first, footprint, levels, needs_native
    )
