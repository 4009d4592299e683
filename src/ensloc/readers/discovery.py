"""Sort the files that match ``input.path`` into cycles."""

from collections import defaultdict
from collections.abc import Iterable

from ensloc.errors import InputError
from ensloc.readers.header import read_header
from ensloc.readers.options import Input
from ensloc.readers.patterns import Match, Pattern


class Catalogue:
    """The input files by cycle. A file is opened only if its path does not name its cycle."""

    def __init__(self, matches: Iterable[Match], options: Input) -> None:
        self.unplaced: dict[Match, InputError] = {}  # files whose cycle could not be told
        cycles: dict[str, list[Match]] = defaultdict(list)
        for match in matches:
            try:
                for cycle in [match.cycle] if match.cycle else read_header(match, options).steps:
                    cycles[cycle].append(match)
            except InputError as error:
                self.unplaced[match] = error
        self.cycles = dict(sorted(cycles.items()))


def count_members(matches: Iterable[Match], options: Input) -> int:
    return sum(1 if m.member else read_header(m, options).member_count for m in matches)


def nothing_matches(pattern: Pattern) -> InputError:
    return InputError(
        f"input.path matches nothing: {pattern.location}. "
        "Check its spelling, and the folder that it is relative to."
    )
