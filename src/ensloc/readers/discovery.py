"""Sort the files that match ``input.path`` into cycles."""

from collections import defaultdict
from collections.abc import Iterable

from ensloc.errors import InputError
from ensloc.readers.files import stamp_of
from ensloc.readers.header import Header, read_header
from ensloc.readers.options import Input
from ensloc.readers.patterns import Match, Pattern


class Catalogue:
    """The input files by cycle. It opens a file only when it must, and then once."""

    def __init__(self, matches: Iterable[Match], options: Input) -> None:
        self.options = options
        self.cycles: dict[str, list[Match]] = {}
        self.unplaced: dict[Match, InputError] = {}  # files whose cycle could not be told
        self._headers: dict[Match, Header] = {}
        cycles = defaultdict(list)
        for match in matches:
            try:
                for cycle in [match.cycle] if match.cycle else self.header(match).steps:
                    cycles[cycle].append(match)
            except InputError as error:
                self.unplaced[match] = error
        self.cycles = dict(sorted(cycles.items()))

    def header(self, match: Match) -> Header:
        known = self._headers.get(match)
        if known is None or known.stamp != stamp_of(match.path):
            self._headers[match] = read_header(match, self.options)
        return self._headers[match]

    def member_count(self, cycle: str) -> int:
        matches = self.cycles[cycle]
        return sum(1 if m.member is not None else self.header(m).member_count for m in matches)


def nothing_matches(pattern: Pattern) -> InputError:
    return InputError(
        f"input.path matches nothing: {pattern.location}. "
        "Check its spelling, and the folder that it is relative to."
    )
