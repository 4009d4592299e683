"""Which cycles a study has, and whether the input of each is complete."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache

from xxhash import xxh3_128_hexdigest

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError
from ensloc.readers.discovery import Catalogue, could_join, count_members
from ensloc.readers.files import FileStamp, UnreadableError, stamp_of
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile, Pattern
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.cycle import CycleStore
from ensloc.study.store.output import StudyOutput
from ensloc.study.store.records import Lineage


@dataclass
class Arrival:
    """One cycle's input, beside what is stored of it."""

    store: CycleStore
    matches: list[MatchedFile]  # none once the input has been archived away
    stored: dict[Stage, Lineage]
    stamps: list[FileStamp] = field(default_factory=list)
    members: int = 0
    waiting: str | None = None
    error: InputError | None = None

    @property
    def cycle(self) -> str:
        return self.store.cycle

    @property
    def is_ready(self) -> bool:
        return bool(self.matches) and not self.waiting and not self.error

    @property
    def files(self) -> str:
        """A digest of the files' names, sizes and times."""
        listing = [(m.name, *stamp) for m, stamp in zip(self.matches, self.stamps, strict=False)]
        return xxh3_128_hexdigest(ascii(listing).encode())

    @property
    def furthest(self) -> Lineage | None:
        """The lineage of the latest stage that has a result."""
        return next(reversed(self.stored.values()), None)

    def check_members(self, study: Study, settled_on: int) -> None:
        """``settled_on`` is the member count that the default size follows."""
        try:
            study.check_members(self.members, study.sizes_for(settled_on))
        except InputError as error:
            raise InputError(f"Cycle {readable(self.cycle)}: {error}") from None


@dataclass
class Survey:
    pattern: Pattern
    arrivals: list[Arrival]  # in order of time
    errors: list[InputError]  # of files whose cycle could not be told
    foreign: list[str]  # stored cycles that came from another input.path


def survey_input(study: Study, output: StudyOutput, quiet: timedelta) -> Survey:
    """Look at names, sizes and times. A file changed within ``quiet`` is still being written."""
    pattern = Pattern(study.input.path, study.file.parent)
    catalogue = Catalogue((m for m in pattern.find() if not output.holds(m.path)), study.reading)
    errors = [e for m, e in catalogue.unplaced.items() if not _is_being_written(m, quiet)]
    survey = Survey(pattern, [], errors, [])
    covers = cache(pattern.covers)
    most_members = 0
    for cycle in sorted({*catalogue.cycles, *output.cycles()}):
        store = output.cycle(cycle)
        found = {stage: lineage for stage in Stage if (lineage := store.lineage(stage))}
        # What was read from other files than input.path stands for is another study's.
        stored = {s: each for s, each in found.items() if all(covers(f.name) for f in each.inputs)}
        arrival = Arrival(store, catalogue.cycles.get(cycle, []), stored)
        if not (arrival.matches or stored):
            survey.foreign += [cycle] if found else []
            continue
        most_members = max(most_members, len(arrival.furthest.members) if arrival.furthest else 0)
        if arrival.matches:
            try:
                arrival.waiting = _inspect(
                    arrival, study.reading, most_members, catalogue.unplaced, quiet
                )
            except InputError as error:
                arrival.error = error
        most_members = max(most_members, arrival.members)
        survey.arrivals.append(arrival)
    return survey


def _inspect(
    arrival: Arrival,
    options: ReadOptions,
    usual: int,
    unplaced: Iterable[MatchedFile],
    quiet: timedelta,
) -> str | None:
    """Fill in the cycle's stamps and member count, and say why it has to wait, if it has."""
    matches = arrival.matches
    arrival.stamps = [stamp_of(match.path) for match in matches]
    ingested = arrival.stored.get(Stage.INGEST)
    if ingested and ingested.stages[Stage.INGEST].key["files"] == arrival.files:
        arrival.members, usual = len(ingested.members), 0  # it was complete when it was read
    else:
        for match, stamp in zip(matches, arrival.stamps, strict=True):
            if _is_fresh(stamp, quiet):
                return f"{match.name} may still be being written"
        arrival.members = count_members(matches, options)
        if ingested and options.min_members and _is_being_removed(arrival, ingested, options):
            return (
                "some of its files are gone, so its result is kept; to compute it without them, "
                f"set input.members: {arrival.members}"
            )
        is_whole = options.members or (len(matches) == 1 and arrival.members > 1)
        for stray in () if is_whole else unplaced:
            if could_join(stray, matches):
                return f"{stray.name} cannot be read, and may be one of its members"
    if arrival.members >= (options.min_members or options.members or usual):
        return None
    if options.min_members:
        return (
            f"{arrival.members} members are there, and input.min_members is {options.min_members}"
        )
    advice = "" if options.members else f"; if that is all, set input.members: {arrival.members}"
    return f"{arrival.members} of {options.members or usual} members are there{advice}"


def _is_being_removed(arrival: Arrival, ingested: Lineage, options: ReadOptions) -> bool:
    then = {(file.name, file.size) for file in ingested.inputs}
    now = {(m.name, stamp.size) for m, stamp in zip(arrival.matches, arrival.stamps, strict=True)}
    return now < then and options.members != arrival.members


def _is_fresh(stamp: FileStamp, quiet: timedelta) -> bool:
    # Either way round, since the clock of a file server may run ahead.
    return abs(time.time() - stamp.modified_ns / 1e9) < quiet.total_seconds()


def _is_being_written(match: MatchedFile, quiet: timedelta) -> bool:
    try:
        return _is_fresh(stamp_of(match.path), quiet)
    except UnreadableError:
        return False
