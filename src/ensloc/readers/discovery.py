"""Sort the files that match ``input.path`` into cycles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta

from ensloc.core.cycles import UNDATED
from ensloc.core.errors import InputError
from ensloc.readers.header import read_header
from ensloc.readers.lagged import MOST_STARTS, leads_as_key, leads_to_pool, not_pooled
from ensloc.readers.member_files import member_groups
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile, MemberLabel, Pattern, member_label


class Catalogue:
    """The input files by cycle. A file is opened only if its path does not name its cycle."""

    def __init__(self, matches: Iterable[MatchedFile], options: ReadOptions) -> None:
        self.unplaced: dict[MatchedFile, InputError] = {}  # files whose cycle could not be told
        by_cycle: dict[str, list[MatchedFile]] = defaultdict(list)
        empty_files = []
        for match in matches:
            if match.cycle and not options.lagged:
                by_cycle[match.cycle].append(match)
                continue
            try:
                header = read_header(match, options)
            except InputError as error:
                self.unplaced[match] = error
                continue
            if header.is_empty:
                empty_files.append(match)
                continue
            for cycle in header.steps:
                by_cycle[cycle].append(match)
        # Empty files are passed over, unless there is nothing else: then they explain the error.
        if empty_files and not by_cycle:
            by_cycle[UNDATED] = empty_files
        self.cycles = dict(sorted(by_cycle.items()))
        self._options = options
        if options.lagged:
            self._keep_complete_times(options.lagged)

    def refuse_unpooled(self) -> None:
        """Name ``input.lagged`` if the cycles are all the starts of one time-lagged ensemble."""
        options = self._options
        if options.lagged or options.lead is not None or not 1 < len(self.cycles) <= MOST_STARTS:
            return
        try:
            headers = [read_header(matches[0], options) for matches in self.cycles.values()]
        except InputError:
            return  # the cycle's own checks report it
        leads = leads_to_pool(headers)
        if len(leads) == len(self.cycles):
            raise not_pooled(self.cycles, leads)

    def _keep_complete_times(self, leads: Sequence[timedelta]) -> None:
        """The first and last starts reach times that the others do not."""
        for cycle, matches in list(self.cycles.items()):
            headers = [read_header(match, self._options) for match in matches]
            present = {step.lead for header in headers for step in header.steps.get(cycle, [])}
            if len(present) < len(leads):
                del self.cycles[cycle]

    def refuse_unplaced(self) -> None:
        """Raise the error of the first file whose cycle could not be told, if there is one."""
        if self.unplaced:
            raise next(iter(self.unplaced.values()))


def count_members(matches: Sequence[MatchedFile], cycle: str, options: ReadOptions) -> int:
    """A label that comes twice counts once. Files that ``{member}`` names are not opened."""
    if matches[0].member and not options.lagged:
        return len({member_label(match.member) for match in matches})
    labels: set[tuple[MemberLabel, timedelta | None]] = set()
    unlabelled = 0
    for first, *_ in member_groups(matches, cycle, options):
        lead = first.steps[cycle][0].lead if options.lagged else None
        own = [member_label(first.match.member)] if first.match.member else first.members
        if own:
            labels.update((label, lead) for label in own)
        else:
            unlabelled += first.member_count
    return len(labels) + unlabelled


def could_join(stray: MatchedFile, matches: Sequence[MatchedFile]) -> bool:
    """Whether, by its name, a file could be a further member of the ensemble in ``matches``."""
    labels = {member_label(match.member) for match in matches}
    if stray.member and member_label(stray.member) in labels:
        return False
    if len(matches) == 1:
        return True
    for index, stray_text in enumerate(stray.wildcards):
        texts = {match.wildcards[index] for match in matches}
        if len(texts) == 1 and stray_text not in texts:  # it differs where all members agree
            return False
    return True


def nothing_matches(pattern: Pattern, lagged: Sequence[timedelta] | None = None) -> InputError:
    if lagged and pattern.find():
        return InputError(
            f"No time has a forecast for each lead time of input.lagged: {leads_as_key(lagged)}. "
            f"Set it to lead times of {pattern.location} that are valid at one time."
        )
    return InputError(
        f"input.path matches nothing: {pattern.location}. "
        "Check its spelling, and the folder that it is relative to."
    )
