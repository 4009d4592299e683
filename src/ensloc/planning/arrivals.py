"""Which cycles a study has, and whether the input of each is complete."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from xxhash import xxh3_128_hexdigest

from ensloc.errors import InputError
from ensloc.readers.discovery import Catalogue, count_members
from ensloc.readers.files import Stamp, UnreadableError, stamp_of
from ensloc.readers.patterns import Match, Pattern
from ensloc.stage_names import Stage
from ensloc.store.cycle import CycleStore
from ensloc.store.output import Output
from ensloc.store.records import Lineage
from ensloc.study.settings import Study


@dataclass
class Arrival:
    """One cycle's input, beside what is stored of it."""

    store: CycleStore
    matches: list[Match]  # none once the input has been archived away
    stored: dict[Stage, Lineage]
    stamps: list[Stamp] = field(default_factory=list)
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

    def was_read_through(self, pattern: Pattern) -> bool:
        """Whether what is stored came from files that ``input.path`` still stands for."""
        return bool(self.furthest and all(pattern.covers(f.name) for f in self.furthest.inputs))


@dataclass
class Survey:
    pattern: Pattern
    arrivals: list[Arrival]  # in order of time
    errors: list[InputError]  # of files whose cycle could not be told
    foreign: list[str]  # stored cycles that came from another input.path


def survey_input(study: Study, output: Output, quiet: timedelta) -> Survey:
    """Look at names, sizes and times. A file changed within ``quiet`` is still being written."""
    pattern = Pattern(study.input.path, study.file.parent)
    catalogue = Catalogue((m for m in pattern.find() if not output.holds(m.path)), study.input)
    errors = [e for m, e in catalogue.unplaced.items() if not _is_being_written(m, quiet)]
    survey = Survey(pattern, [], errors, [])
    expected = 0
    for cycle in sorted({*catalogue.cycles, *output.cycles()}):
        store = output.cycle(cycle)
        stored = {stage: lineage for stage in Stage if (lineage := store.lineage(stage))}
        arrival = Arrival(store, catalogue.cycles.get(cycle, []), stored)
        if arrival.furthest and arrival.was_read_through(pattern):
            expected = max(expected, len(arrival.furthest.members))
        elif not arrival.matches:
            survey.foreign += [cycle] if stored else []
            continue
        if arrival.matches:
            _inspect(
                arrival, study, study.input.members or expected, list(catalogue.unplaced), quiet
            )
            expected = max(expected, arrival.members)
        survey.arrivals.append(arrival)
    return survey


def _inspect(
    arrival: Arrival, study: Study, expected: int, unplaced: Sequence[Match], quiet: timedelta
) -> None:
    try:
        arrival.stamps = [stamp_of(match.path) for match in arrival.matches]
        ingested = arrival.stored.get(Stage.INGEST)
        if ingested and ingested.stages[Stage.INGEST].key["files"] == arrival.files:
            arrival.members = len(ingested.members)
            expected = study.input.members or 0  # it was complete when it was first read
        elif fresh := [
            m for m, s in zip(arrival.matches, arrival.stamps, strict=True) if _is_fresh(s, quiet)
        ]:
            arrival.waiting = f"{fresh[0].name} may still be being written"
            return
        else:
            arrival.members = count_members(arrival.matches, study.input)
            is_spread = len(arrival.matches) > 1 or arrival.members == 1
            if unplaced and is_spread and not study.input.members:
                arrival.waiting = (
                    f"{unplaced[0].name} cannot be read, and may be one of its members"
                )
                return
    except InputError as error:
        arrival.error = error
        return
    if arrival.members < expected:
        arrival.waiting = f"{arrival.members} of {expected} members are there"
        if not study.input.members:
            arrival.waiting += f"; if that is all, set input.members: {arrival.members}"


def _is_fresh(stamp: Stamp, quiet: timedelta) -> bool:
    # Either way round, since the clock of a file server may run ahead.
    return abs(time.time() - stamp.modified_ns / 1e9) < quiet.total_seconds()


def _is_being_written(match: Match, quiet: timedelta) -> bool:
    try:
        return _is_fresh(stamp_of(match.path), quiet)
    except UnreadableError:
        return False
