"""Sort observation files into cycles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ensloc.core.cycles import UNDATED, cycle_name
from ensloc.core.errors import InputError
from ensloc.readers.files import stamp_of
from ensloc.readers.observations import ObservationTable, read_heading, read_observations
from ensloc.readers.patterns import MatchedFile
from ensloc.study.store.records import InputFile, Lineage

_MINUTE = 60
_HOUR = 3600


class ObservationCatalogue:
    """The files by cycle.

    Where a path does not name its cycle, one of DART's files is a cycle of its own, at the middle
    of its observations' times. Other systems write several for a cycle, so those make a single one.
    """

    def __init__(self, matches: Iterable[MatchedFile], stored: Iterable[Lineage] = ()) -> None:
        """A file that a ``stored`` result was made from need not be read again."""
        self.unplaced: dict[MatchedFile, InputError] = {}
        self._known = {
            (file.name, file.size, file.modified): lineage.cycle
            for lineage in stored
            for file in lineage.inputs
        }
        by_cycle: dict[str, list[MatchedFile]] = defaultdict(list)
        for match in matches:
            try:
                by_cycle[match.cycle or self._cycle_of(match)].append(match)
            except InputError as error:
                self.unplaced[match] = error
        self.cycles = {cycle: files for cycle, files in sorted(by_cycle.items()) if files}

    def _cycle_of(self, match: MatchedFile) -> str:
        file = InputFile.of(match, stamp_of(match.path))
        if known := self._known.get((file.name, file.size, file.modified)):
            return known
        if read_heading(match.path).file_format != "dart":
            return UNDATED
        return _middle_of(read_observations([match.path], members=False))


def check_one_cycle(paths: Sequence[Path]) -> None:
    """Refuse undated files that follow each other in time with the same types."""
    if len(paths) < 2:
        return
    spans: dict[tuple[str, ...], tuple[Path, np.datetime64, np.datetime64]] = {}
    for path in paths:
        table = read_observations([path], members=False)
        times = table.time[~np.isnat(table.time)]
        if not times.size:
            continue
        other, first, last = spans.setdefault(table.type_names, (path, times.min(), times.max()))
        if times.min() > last or times.max() < first:
            raise InputError(
                f"{other} and {path} hold the same types at different times, so they seem to be "
                "different cycles. Put each cycle's time into its path, such as 2024030106, and "
                "{cycle} into input.path."
            )


def _middle_of(table: ObservationTable) -> str:
    times = table.time[~np.isnat(table.time)]
    if not times.size:
        return UNDATED
    seconds = times.astype(np.int64)
    window = np.ptp(seconds)
    step = _HOUR if window >= 2 * _HOUR else _MINUTE
    middle = np.datetime64(step * round((seconds.min() + window / 2) / step), "s").item()
    return UNDATED if isinstance(middle, int) else cycle_name(middle)  # an int is beyond year 9999
