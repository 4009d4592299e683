"""Sort the files that match ``input.path`` into cycles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ensloc.errors import InputError
from ensloc.readers.header import read_header
from ensloc.readers.options import Input
from ensloc.readers.patterns import Match, Pattern, member_label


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
    """A label that comes twice counts once. Files that ``{member}`` names are not opened."""
    labels: set[object] = set()
    for match in matches:
        if match.member:
            labels.add(member_label(match.member))
        else:
            header = read_header(match, options)
            labels.update(header.members or ((match, i) for i in range(header.member_count)))
    return len(labels)


def could_join(stray: Match, matches: Sequence[Match]) -> bool:
    """Whether, by its name, a file could be a further member of the ensemble in ``matches``."""
    if stray.member and member_label(stray.member) in {member_label(m.member) for m in matches}:
        return False
    wildcards = zip(stray.wildcards, *(match.wildcards for match in matches), strict=True)
    return len(matches) == 1 or all(
        own == texts[0] or len(set(texts)) > 1 for own, *texts in wildcards
    )


def nothing_matches(pattern: Pattern) -> InputError:
    return InputError(
        f"input.path matches nothing: {pattern.location}. "
        "Check its spelling, and the folder that it is relative to."
    )
