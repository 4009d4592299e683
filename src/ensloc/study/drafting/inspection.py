"""Try patterns and settings on the files until they make an ensemble, as a run would see it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from ensloc.core.errors import InputError
from ensloc.readers import layouts
from ensloc.readers.cf.variables import level_dimensions
from ensloc.readers.discovery import Catalogue, count_members
from ensloc.readers.files import opened
from ensloc.readers.footprint import Footprint, footprint_of
from ensloc.readers.header import read_header
from ensloc.readers.inventory import Inventory, lead_difference, take_inventory
from ensloc.readers.leads import leads_in
from ensloc.readers.levels import StudyLevels, settle_levels
from ensloc.readers.member_files import (
    FILES_THAT_MUST_AGREE,
    describe_member_files,
    sharing_members,
    split_between_members,
)
from ensloc.readers.options import Dimensions, ReadOptions
from ensloc.readers.patterns import MatchedFile, Pattern
from ensloc.study.drafting.gathering import absolute, gather_paths
from ensloc.study.drafting.naming import candidate_patterns

_LOOKED_AT = 6  # files


@dataclass(frozen=True)
class Inspection:
    reading: ReadOptions  # what has to be said for the files to be read
    files: int
    further_files: int  # that match although they were not given
    members: dict[str, int]  # by cycle
    leads: list[timedelta]
    first: Inventory  # of some members of the first cycle
    footprint: Footprint
    levels: StudyLevels
    needs_native: bool  # since the default levels lie outside the columns


def inspect_files(arguments: Sequence[str]) -> Inspection:
    """If nothing gives several members, the outcome is that of the most likely reading."""
    paths = gather_paths(arguments)
    patterns = _patterns(arguments, paths)
    outcomes: list[Inspection | InputError] = []
    for level in _level_choices(paths):
        for pattern in patterns:
            try:
                found = _inspect(
                    ReadOptions(path=pattern, dimensions=Dimensions(level=level)), paths
                )
                if max(found.members.values()) > 1:
                    return found
                outcomes.append(found)
            except InputError as error:
                outcomes.append(error)
    if isinstance(outcomes[0], InputError):
        raise outcomes[0]
    return outcomes[0]


def _level_choices(paths: list[Path]) -> Iterator[str | None]:
    """The files may have the same variables on several kinds of level: the finest comes first."""
    yield None
    sizes: dict[str, int] = {}
    for path in {*paths[:_LOOKED_AT], paths[-1]}:
        with suppress(InputError), opened(path) as (raw,):
            dataset = layouts.translate(raw)
            sizes |= {dim: dataset.sizes[dim] for dim in level_dimensions(dataset)}
    if len(sizes) > 1:
        yield from sorted(sizes, key=lambda dim: (-sizes[dim], dim))


def _patterns(arguments: Sequence[str], paths: list[Path]) -> list[str]:
    if len(arguments) == 1 and ("{cycle" in arguments[0] or "{member" in arguments[0]):
        return [str(Pattern(arguments[0], Path.cwd()).location)]
    header = read_header(MatchedFile(paths[0], paths[0].name), ReadOptions(path=str(paths[0])))
    cycle, steps = min(header.steps.items())
    return list(dict.fromkeys(candidate_patterns(paths, cycle, steps[0], header.member_count == 1)))


def _inspect(reading: ReadOptions, paths: list[Path]) -> Inspection:
    matches = Pattern(reading.path, Path.cwd()).find()
    given = _given_among(matches, paths)
    catalogue = Catalogue(matches, reading)
    for error in catalogue.unplaced.values():
        raise error
    # Those that were given come first. A second cycle shows what only seems to be one.
    cycles = sorted(catalogue.cycles, key=lambda cycle: given.isdisjoint(catalogue.cycles[cycle]))
    witnesses = {
        cycle: split_between_members(catalogue.cycles[cycle], FILES_THAT_MUST_AGREE)[0]
        for cycle in cycles[:2]
    }
    leads, lead = _choose_lead(witnesses, given, reading)
    reading = reading.model_copy(update={"lead": lead})
    first, *others = (
        take_inventory(c, describe_member_files(own, c, reading)) for c, own in witnesses.items()
    )
    for other in others:
        if difference := lead_difference(other.lead, first.lead):
            raise InputError(f"{other.path} does not fit {first.path}: {difference}.")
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


def _given_among(matches: list[MatchedFile], paths: list[Path]) -> set[MatchedFile]:
    """Refuse a pattern that misses a file, or takes in members unlike those given."""
    found = {absolute(match.name): match for match in matches}
    if unmatched := set(paths) - set(found):
        raise InputError(f"{min(unmatched)} is not named like the other files. Leave it out.")
    given = {found[path] for path in paths}
    shapes = {match: re.sub(r"\d+", "0", match.member or "") for match in matches}
    if strangers := set(shapes.values()) - {shapes[match] for match in given}:
        stranger = next(match for match in matches if shapes[match] in strangers)
        raise InputError(f"{stranger.path} is named like a member. Give it too, or move it away.")
    return given


def _choose_lead(
    witnesses: dict[str, list[MatchedFile]], given: set[MatchedFile], reading: ReadOptions
) -> tuple[list[timedelta], timedelta | None]:
    """The lead times that the cycles share, and if it must be said the first forecast given."""
    shared, preferred = [], set()
    for cycle, matches in witnesses.items():
        headers = sharing_members([read_header(match, reading) for match in matches])[0]
        shared.append(set(leads_in(headers, cycle)))
        preferred |= set(leads_in([header for header in headers if header.match in given], cycle))
    leads = sorted(set.intersection(*shared))
    if not leads or (max(map(len, shared)) == 1 and "*" not in reading.path):
        return leads, None
    return leads, min(
        leads, key=lambda lead: (lead not in preferred, lead <= timedelta(), abs(lead))
    )
