"""Sort the files that match ``input.path`` into cycles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ensloc.core.cycles import UNDATED
from ensloc.core.errors import InputError
from ensloc.readers.header import read_header
from ensloc.readers.member_files import group_by_members
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile, MemberLabel, Pattern, member_label


class Catalogue:
    """The input files by cycle. A file is opened only if its path does not name its cycle."""

    def __init__(self, matches: Iterable[MatchedFile], options: ReadOptions) -> None:
        self.unplaced: dict[MatchedFile, InputError] = {}  # files whose cycle could not be told
        by_cycle: dict[str, list[MatchedFile]] = defaultdict(list)
        empty_files = []
        for match in matches:
            if match.cycle:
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

    def refuse_unplaced(self) -> None:
        """Raise the error of the first file whose cycle could not be told, if there is one."""
        if self.unplaced:
            raise next(iter(self.unplaced.values()))


def count_members(matches: Sequence[MatchedFile], options: ReadOptions) -> int:
    """A label that comes twice counts once. Files that ``{member}`` names are not opened."""
    if matches[0].member:
        return len({member_label(match.member) for match in matches})
    headers = [read_header(match, options) for match in matches]
    labels: set[MemberLabel] = set()
    unlabelled = 0
    for first, *_ in group_by_members(headers):
        if first.members:
            labels.update(first.members)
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


def nothing_matches(pattern: Pattern) -> InputError:
    return InputError(
        f"input.path matches nothing: {pattern.location}. "
        "Check its spelling, and the folder that it is relative to."
    )
