"""Merge an export's files into a copy of the user's file, and say what differs."""

import stat
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path

from ensloc.core.errors import InputError
from ensloc.export.destination import Destination
from ensloc.export.header import FileContent
from ensloc.export.merge.rules import rules_for
from ensloc.export.merge.rules.base import Exported
from ensloc.export.merge.source import SourceText

_CONTEXT_LINES = 1
_MOST_LINES_TO_MATCH_FULLY = 3000


@dataclass(frozen=True)
class Merge:
    files: dict[Path, FileContent]  # all of the export's, with the copy first
    difference: list[str]  # its lines; none if the file has the setting already
    remarks: list[str]  # what else was changed, or was kept though it matters, and why
    withheld: list[str]  # the names of the export's files that are not written

    def notes_that_hold(self, notes: Sequence[str]) -> list[str]:
        """The export's notes, without those that name a withheld file."""
        return [note for note in notes if not any(name in note for name in self.withheld)]


def merged(
    source: SourceText, ours: Exported, files: Mapping[Path, FileContent], destination: Destination
) -> Merge:
    """An ``InputError`` says why the file cannot take the export."""
    copy = destination.copy
    assert copy is not None, "it was settled with the same source"
    rules = rules_for(ours.to)
    theirs = rules.read(source)
    remarks = rules.merge(theirs, ours)
    text = theirs.text

    def write_copy(file: Path) -> None:
        file.write_bytes(source.encoded(text))
        if source.path.is_file():  # GSI's namelists often stand in a script
            file.chmod(source.path.stat().st_mode | stat.S_IWUSR)

    further = rules.further_files(source, ours)
    if copy.name in further or files.get(copy, ours.lines) != ours.lines:
        raise InputError(
            f"The export has a {copy.name} of its own, so the copy cannot have that name. Choose "
            "another --output."
        )
    all_files: dict[Path, FileContent] = {copy: write_copy}
    for name, content in further.items():
        all_files[copy.parent / name] = content
    unwanted = rules.withheld_files(source, ours)
    withheld = [file.name for file in files if file.name in unwanted]
    for file, our_content in files.items():
        if file.name not in withheld:
            all_files.setdefault(file, our_content)
    difference = _difference(source.text.split("\n"), text.split("\n"))
    if difference:
        difference = [f"--- {source.path}", f"+++ {copy}", *difference]
    return Merge(all_files, difference, remarks, withheld)


def _difference(old: list[str], new: list[str]) -> list[str]:
    """``unified_diff`` would show a line as changed only because the file has it often."""
    matcher = SequenceMatcher(None, old, new, autojunk=len(old) > _MOST_LINES_TO_MATCH_FULLY)
    lines = []
    for changes in matcher.get_grouped_opcodes(_CONTEXT_LINES):
        lines.append(f"@@ line {changes[0][1] + 1}")
        for kind, old_start, old_end, new_start, new_end in changes:
            if kind == "equal":
                lines += [f" {line}" for line in old[old_start:old_end]]
            else:
                lines += [f"-{line}" for line in old[old_start:old_end]]
                lines += [f"+{line}" for line in new[new_start:new_end]]
    return lines
