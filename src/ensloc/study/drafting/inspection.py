"""Try patterns and settings on the files until they make an ensemble, as a run would see it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import chain, islice
from pathlib import Path

from ensloc.core.errors import InputError
from ensloc.readers import layouts
from ensloc.readers.cf.variables import level_dimensions
from ensloc.readers.discovery import Catalogue, count_members
from ensloc.readers.files import opened
from ensloc.readers.footprint import Footprint, footprint_of
from ensloc.readers.header import read_header
from ensloc.readers.inventory import Inventory, lead_difference, take_inventory
from ensloc.readers.lagged import MOST_STARTS, leads_to_pool
from ensloc.readers.leads import leads_in
from ensloc.readers.levels import StudyLevels, settle_levels
from ensloc.readers.member_files import (
    FILES_THAT_MUST_AGREE,
    describe_member_files,
    group_by_members,
    split_between_members,
)
from ensloc.readers.options import Dimensions, ReadOptions
from ensloc.readers.patterns import MatchedFile, Pattern
from ensloc.readers.plausibility import check_plausible
from ensloc.readers.profiles import FirstColumns, read_profiles
from ensloc.study.drafting.gathering import absolute, gather_all, without_statistics
from ensloc.study.drafting.naming import candidate_patterns
from ensloc.study.drafting.open_keys import as_undecided

_FILES_SEARCHED_FOR_LEVELS = 6  # from the start, and the last one besides
_FEWEST_DEFAULT_LEVELS = 3  # for which they are drafted rather than the model's own

_FilesByCycle = dict[str, list[MatchedFile]]


@dataclass(frozen=True)
class Inspection:
    """One way to read the files as an ensemble, and what it finds in them."""

    options: ReadOptions  # what has to be said for the files to be read
    files: int
    further_files: int  # that match although they were not given
    members_by_cycle: dict[str, int]
    leads: list[timedelta]
    inventory: Inventory  # of some members of one cycle
    footprint: Footprint
    levels: StudyLevels  # native only if the columns reach few of the default levels
    profiles: FirstColumns
    statistics: Sequence[Path] = ()  # files that were given, but are named like a mean or spread

    @property
    def members(self) -> int:
        """How many the first cycle has."""
        return next(iter(self.members_by_cycle.values()))


def inspect_files(arguments: Sequence[str]) -> Inspection:
    """The first way to read the files that gives several members.

    If there is none, the most likely way counts, with its result or its error.
    """
    all_paths = gather_all(arguments)
    paths = without_statistics(all_paths)
    patterns = _patterns(arguments, paths)
    attempts: list[Inspection | InputError] = []
    for level_dim, is_native in _level_candidates(paths):
        for pattern in patterns:
            dimensions = Dimensions(level=level_dim)
            options = ReadOptions(
                path=pattern, dimensions=dimensions, keeps_native_levels=is_native
            )
            try:
                inspection = _inspect(options, paths)
            except InputError as error:
                attempts.append(as_undecided(error, pattern))
                continue
            inspection = replace(inspection, statistics=sorted(all_paths - set(paths)))
            if max(inspection.members_by_cycle.values()) > 1:
                return inspection
            attempts.append(inspection)
    most_likely = attempts[0]
    if isinstance(most_likely, InputError):
        raise most_likely
    return most_likely


def _level_candidates(paths: list[Path]) -> Iterator[tuple[str | None, bool]]:
    """Level dimensions, and whether their bare numbers will do, which is the last resort."""
    for is_native in (False, True):
        for level_dim in _level_dim_candidates(paths):
            yield level_dim, is_native


def _level_dim_candidates(paths: list[Path]) -> Iterator[str | None]:
    """None at first. Then, if the files have several kinds of level, each from the finest on."""
    yield None
    sizes: dict[str, int] = {}
    for path in {*paths[:_FILES_SEARCHED_FOR_LEVELS], paths[-1]}:
        with suppress(InputError), opened(path) as (raw,):
            dataset = layouts.translate(raw)
            sizes |= {dim: dataset.sizes[dim] for dim in level_dimensions(dataset)}
    if len(sizes) > 1:
        yield from sorted(sizes, key=lambda dim: (-sizes[dim], dim))


def _patterns(arguments: Sequence[str], paths: list[Path]) -> list[str]:
    """The user's pattern if there is one, or else those that the names suggest."""
    if len(arguments) == 1 and ("{cycle" in arguments[0] or "{member" in arguments[0]):
        return [str(Pattern(arguments[0], Path.cwd()).location)]
    first = paths[0]
    header = read_header(MatchedFile(first, first.name), ReadOptions(path=str(first)))
    cycle = min(header.steps)
    step = header.steps[cycle][0]
    patterns = candidate_patterns(paths, cycle, step, has_one_member=header.member_count == 1)
    return list(dict.fromkeys(patterns))


def _inspect(options: ReadOptions, paths: list[Path]) -> Inspection:
    matches = Pattern(options.path, Path.cwd()).find()
    given = _given_among(matches, paths)
    catalogue = Catalogue(matches, options)
    catalogue.refuse_unplaced()
    sample = _sample_of(catalogue.cycles, given)
    leads, lead = _choose_lead(sample, given, options)
    options = options.model_copy(update={"lead": lead})
    if not leads and len(sample) > 1 and (leads := _lagged_leads(catalogue.cycles, options)):
        options = options.model_copy(update={"lagged": tuple(leads)})
        catalogue = Catalogue(matches, options)
        sample = _sample_of(catalogue.cycles, given)
    inventory = _checked_inventory(sample, options)
    footprint = footprint_of(inventory, options)
    check_plausible(inventory, footprint.positions, options)
    members = {
        cycle: count_members(files, cycle, options) for cycle, files in catalogue.cycles.items()
    }
    return Inspection(
        options=options,
        files=len(matches),
        further_files=len(matches) - len(paths),
        members_by_cycle=members,
        leads=leads,
        inventory=inventory,
        footprint=footprint,
        levels=_levels_to_draft(inventory, footprint, options),
        profiles=read_profiles(inventory, footprint.positions, options, list(inventory.variables)),
    )


def _lagged_leads(cycles: _FilesByCycle, options: ReadOptions) -> list[timedelta]:
    """The lead times to pool, if the first starts are those of a time-lagged ensemble."""
    first_members = (split_between_members(matches, 1)[0] for matches in cycles.values())
    matches = chain.from_iterable(islice(first_members, MOST_STARTS))
    return leads_to_pool(read_header(match, options) for match in matches)


def _levels_to_draft(
    inventory: Inventory, footprint: Footprint, options: ReadOptions
) -> StudyLevels:
    """The default ones, or the model's own if its columns reach too few of those."""
    with suppress(InputError):
        default = settle_levels(None, inventory, footprint.positions, options)
        if len(default.vertical) >= min(_FEWEST_DEFAULT_LEVELS, inventory.grid.levels):
            return default
    return settle_levels("native", inventory, footprint.positions, options)


def _given_among(matches: list[MatchedFile], paths: list[Path]) -> set[MatchedFile]:
    """Refuse a pattern that misses a file, or takes in members unlike those given."""
    by_path = {absolute(match.name): match for match in matches}
    if unmatched := set(paths) - set(by_path):
        raise InputError(f"{min(unmatched)} is not named like the other files. Leave it out.")
    given = {by_path[path] for path in paths}
    given_forms = {_form_of_member(match) for match in given}
    for match in matches:
        if _form_of_member(match) not in given_forms:
            raise InputError(f"{match.path} is named like a member. Give it too, or move it away.")
    return given


def _form_of_member(match: MatchedFile) -> str:
    """The same for p01 and p12, but not for ctl."""
    return re.sub(r"\d+", "0", match.member or "")


def _sample_of(cycles: _FilesByCycle, given: set[MatchedFile]) -> _FilesByCycle:
    """Some members of two cycles. The second shows if lead times were mistaken for cycles."""
    given_first = sorted(cycles, key=lambda cycle: given.isdisjoint(cycles[cycle]))
    return {
        cycle: split_between_members(cycles[cycle], FILES_THAT_MUST_AGREE)[0]
        for cycle in given_first[:2]
    }


def _checked_inventory(sample: _FilesByCycle, options: ReadOptions) -> Inventory:
    """That of the sample's first cycle, whose lead time the other must share."""
    first, *others = (
        take_inventory(cycle, describe_member_files(matches, cycle, options))
        for cycle, matches in sample.items()
    )
    for other in others:
        if difference := lead_difference(other.lead, first.lead):
            raise InputError(f"{other.path} does not fit {first.path}: {difference}.")
    return first


def _choose_lead(
    sample: _FilesByCycle, given: set[MatchedFile], options: ReadOptions
) -> tuple[list[timedelta], timedelta | None]:
    """The lead times that the cycles share, and the one to set, if one has to be."""
    leads_by_cycle = []
    given_leads = set()
    for cycle, matches in sample.items():
        headers = [read_header(match, options) for match in matches]
        of_first_member = group_by_members(headers)[0]
        leads_by_cycle.append(set(leads_in(of_first_member, cycle)))
        given_headers = [header for header in of_first_member if header.match in given]
        given_leads.update(leads_in(given_headers, cycle))
    shared = sorted(set.intersection(*leads_by_cycle))
    # A wildcard may take in further lead times once they are written.
    could_be_several = "*" in options.path or any(len(leads) > 1 for leads in leads_by_cycle)
    if not shared or not could_be_several:
        return shared, None
    # A given one if possible, and a forecast rather than the analysis: the shortest such.
    best = min(shared, key=lambda lead: (lead not in given_leads, lead <= timedelta(), abs(lead)))
    return shared, best
