"""Sort the files that match ``input.path`` into cycles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ensloc.core.cycles import UNDATED
from ensloc.core.errors import InputError
from ensloc.readers.header import read_header
from ensloc.readers.member_files import sharing_members
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile, Pattern, member_label


class Catalogue:
    """The input files by cycle. A file is opened only if its path does not name its cycle."""

    def __init__(self, matches: Iterable[MatchedFile], options: ReadOptions) -> None:
        self.unplaced: dict[MatchedFile, InputError] = {}  # files whose cycle could not be told
        cycles: dict[str, list[MatchedFile]] = defaultdict(list)
        empty = []
        for match in matches:
            try:
                if match.cycle:
                    cycles[match.cycle].append(match)
                elif (header := read_header(match, options)).holds:
                    for cycle in header.steps:
                        cycles[cycle].append(match)
                else:
                    empty.append(match)  # an error only if there is nothing else
            except InputError as error:
                self.unplaced[match] = error
        self.cycles = dict(sorted(cycles.items())) or ({UNDATED: empty} if empty else {})


def count_members(matches: Sequence[MatchedFile], options: ReadOptions) -> int:
    """A label that comes twice counts once. Files that ``{member}`` names are not opened."""
    if matches[0].member:
        return len({member_label(match.member) for match in matches})
    firsts = [group[0] for group in sharing_members([read_header(m, options) for m in matches])]
    labels = {label for header in firsts for label in header.members or ()}
    return len(labels) + sum(header.member_count for header in firsts if not header.members)


def could_join(stray: MatchedFile, matches: Sequence[MatchedFile]) -> bool:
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
