"""Which cycles a study has, and whether the input of each is complete."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache

from xxhash import xxh3_128_hexdigest

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError, RunError
from ensloc.readers.discovery import Catalogue, could_join, count_members
from ensloc.readers.files import FileStamp, UnreadableError, stamp_of
from ensloc.readers.inventory import Inventory
from ensloc.readers.observations import is_observation_file
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile, Pattern
from ensloc.study.observations.cycles import ObservationCatalogue
from ensloc.study.settings import Study
from ensloc.study.stage_names import InputKind, Stage
from ensloc.study.store.cycle import CycleStore
from ensloc.study.store.output import StudyOutput
from ensloc.study.store.records import InputFile, Lineage


class StillWrittenError(RunError):
    """The cycle's input changed while it was being read, so the cycle has to wait."""


@dataclass(frozen=True)
class Arrival:
    """One cycle's input, beside what is stored of it."""

    store: CycleStore
    matches: tuple[MatchedFile, ...]  # none once the input has been archived away
    stored: Mapping[Stage, Lineage]
    kind: InputKind = InputKind.ENSEMBLE
    stamps: tuple[FileStamp, ...] = ()  # of the matches
    members: int = 0
    waiting: str | None = None  # why the input is not complete yet
    error: InputError | None = None
    discarded: str | None = None  # why the results on disk are not in `stored`, if they are wrong

    @property
    def cycle(self) -> str:
        return self.store.cycle

    @property
    def is_ready(self) -> bool:
        return bool(self.matches) and not self.waiting and not self.error

    @property
    def digest(self) -> str:
        """Of the files' names, sizes and times."""
        stamped = zip(self.matches, self.stamps, strict=False)
        listing = [(match.name, *stamp) for match, stamp in stamped]
        return xxh3_128_hexdigest(ascii(listing).encode())

    @property
    def input_files(self) -> list[InputFile]:
        stamped = zip(self.matches, self.stamps, strict=True)
        return [InputFile.of(match, stamp) for match, stamp in stamped]

    @property
    def furthest(self) -> Lineage | None:
        """The lineage of the latest stage that has a result."""
        for stage in reversed(Stage):
            if stage in self.stored:
                return self.stored[stage]
        return None

    def relocated_inventory(self) -> Inventory:
        """The stored inventory with today's paths, since the study's folder may have moved."""
        inventory = self.store.inventory()
        paths = {match.name: match.path for match in self.matches}
        for member_files in inventory.member_files:
            for file in member_files.files:
                file.path = paths[file.name]
        return inventory

    def check_members(self, study: Study, settled_on: int) -> None:
        """Refuse too few members. ``settled_on`` is the count that the default size follows."""
        try:
            study.check_members(self.members, study.sizes_for(settled_on))
        except InputError as error:
            raise InputError(f"Cycle {readable(self.cycle)}: {error}") from None


@dataclass(frozen=True)
class Survey:
    """All cycles that a study has input or results for."""

    pattern: Pattern
    kind: InputKind
    arrivals: tuple[Arrival, ...]  # in order of time
    errors: tuple[InputError, ...]  # of files whose cycle could not be told
    foreign: tuple[str, ...]  # stored cycles that came from another input.path


def survey_input(study: Study, output: StudyOutput, quiet: timedelta) -> Survey:
    """Look at names, sizes and times. A file changed within ``quiet`` is still being written."""
    pattern = Pattern(study.input.path, study.file.parent)
    matches = [match for match in pattern.find() if not output.holds(match.path)]
    covers = cache(pattern.covers)
    all_stored = {cycle: output.cycle(cycle).lineages() for cycle in output.cycles()}
    own = {cycle: _made_from_this_input(stored, covers) for cycle, stored in all_stored.items()}
    lineages = [lineage for stored in own.values() for lineage in stored.values()]
    kind = _kind_of_input(study, matches, lineages)
    catalogue: Catalogue | ObservationCatalogue
    if kind is InputKind.OBSERVATIONS:
        catalogue = ObservationCatalogue(matches, lineages)
    else:
        catalogue = Catalogue(matches, study.reading)
        if not all_stored:
            catalogue.refuse_unpooled()
    strays = catalogue.unplaced
    errors = [error for match, error in strays.items() if not _is_being_written(match, quiet)]

    arrivals = []
    foreign = []
    usual_members = 0  # the most that any cycle has had so far
    for cycle in sorted({*catalogue.cycles, *all_stored}):
        stored = own.get(cycle, {})
        arrival = Arrival(output.cycle(cycle), tuple(catalogue.cycles.get(cycle, ())), stored, kind)
        if arrival.furthest:
            usual_members = max(usual_members, len(arrival.furthest.members))
        if arrival.matches:
            arrival = _inspected(arrival, study.reading, usual_members, strays, quiet)
            usual_members = max(usual_members, arrival.members)
        if arrival.matches or stored:
            arrivals.append(arrival)
        elif all_stored.get(cycle):
            foreign.append(cycle)
    return Survey(pattern, kind, tuple(arrivals), tuple(errors), tuple(foreign))


def _kind_of_input(
    study: Study, matches: Sequence[MatchedFile], stored: Sequence[Lineage]
) -> InputKind:
    """That of what was read before. Otherwise two files tell, since one may be half written."""
    if stored:
        return stored[0].input_kind
    if matches:
        is_observations = any(
            is_observation_file(match.path) for match in {matches[0], matches[-1]}
        )
    else:
        is_observations = bool(study.analysis and "withholding" in study.analysis.model_fields_set)
    return InputKind.OBSERVATIONS if is_observations else InputKind.ENSEMBLE


def _made_from_this_input(
    lineages: Mapping[Stage, Lineage], covers: Callable[[str], bool]
) -> dict[Stage, Lineage]:
    """What was read from other files than input.path stands for is another study's."""
    return {
        stage: lineage
        for stage, lineage in lineages.items()
        if all(covers(file.name) for file in lineage.inputs)
    }


def _inspected(
    arrival: Arrival,
    reading: ReadOptions,
    usual_members: int,
    strays: Iterable[MatchedFile],
    quiet: timedelta,
) -> Arrival:
    """The arrival with its stamps and member count, and with its error or its reason to wait."""
    try:
        stamps = tuple(stamp_of(match.path) for match in arrival.matches)
        arrival = replace(arrival, stamps=stamps)

        ingested = arrival.stored.get(arrival.kind.stages[0])
        if ingested and ingested.input_digest == arrival.digest:
            # It was complete when it was read, whatever other cycles have.
            members = len(ingested.members)
            waiting = _too_few_members(members, reading, usual_members=0)
            return replace(arrival, members=members, waiting=waiting)

        for match, stamp in zip(arrival.matches, stamps, strict=True):
            if _is_fresh(stamp, quiet):
                return replace(arrival, waiting=f"{match.name} may still be being written")

        if arrival.kind is InputKind.OBSERVATIONS:
            return arrival  # each file has all members
        arrival = replace(arrival, members=count_members(arrival.matches, arrival.cycle, reading))
        return replace(arrival, waiting=_why_incomplete(arrival, reading, usual_members, strays))
    except InputError as error:
        return replace(arrival, error=error)


def _why_incomplete(
    arrival: Arrival, reading: ReadOptions, usual_members: int, strays: Iterable[MatchedFile]
) -> str | None:
    if reading.min_members and _is_being_removed(arrival, reading):
        return (
            "some of its files are gone, so its result is kept; to compute it without them, "
            f"set input.members: {arrival.members}"
        )
    is_one_file = len(arrival.matches) == 1 and arrival.members > 1
    if not (reading.members or is_one_file):
        for stray in strays:
            if could_join(stray, arrival.matches):
                return f"{stray.name} cannot be read, and may be one of its members"
    return _too_few_members(arrival.members, reading, usual_members)


def _too_few_members(members: int, reading: ReadOptions, usual_members: int) -> str | None:
    needed = reading.min_members or reading.members or usual_members
    if members >= needed:
        return None
    if reading.min_members:
        return f"{members} members are there, and input.min_members is {needed}"
    shortfall = f"{members} of {needed} members are there"
    if reading.members:
        return shortfall
    return f"{shortfall}; if that is all, set input.members: {members}"


def _is_being_removed(arrival: Arrival, reading: ReadOptions) -> bool:
    """Whether only some of the files that were read are left, as while they are archived."""
    ingested = arrival.stored.get(Stage.INGEST)
    if ingested is None or reading.members == arrival.members:
        return False
    read = {(file.name, file.size) for file in ingested.inputs}
    present = {(file.name, file.size) for file in arrival.input_files}
    return present < read


def _is_fresh(stamp: FileStamp, quiet: timedelta) -> bool:
    # Either way round, since the clock of a file server may run ahead.
    return abs(time.time() - stamp.modified_ns / 1e9) < quiet.total_seconds()


def _is_being_written(match: MatchedFile, quiet: timedelta) -> bool:
    try:
        return _is_fresh(stamp_of(match.path), quiet)
    except UnreadableError:
        return False
