"""What a merge needs to know of a DA system."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from ensloc.core.errors import InputError, listed
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.source import SourceText, line_at
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.export.model_facts import ModelFacts
from ensloc.verification.trials.localization import Setting

_File = TypeVar("_File", NamelistFile, YamlFile)


@dataclass(frozen=True)
class Exported:
    """What an export would write without ``--merge``."""

    to: str  # the name of the format or system
    lines: str  # its namelist or YAML; empty if it has none
    members: int  # the ensemble size that it is for
    facts: ModelFacts = field(default_factory=ModelFacts)
    is_setting: bool = True  # of the trials, and not fitted to the correlations
    texts: Mapping[str, str] = field(default_factory=dict)  # its text files, by name
    sec_sizes: Sequence[int] = ()  # of --sec-size
    has_own_coordinate: bool = False  # whether --vertical-coordinate gave BUMP's
    names: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of --name, by label


class MergeRules(ABC, Generic[_File]):
    @abstractmethod
    def read(self, source: SourceText) -> _File:
        """Refuses a file that does not parse, or is not this system's."""

    @abstractmethod
    def merge(self, theirs: _File, ours: Exported) -> list[str]:
        """Put our keys into their file, and mend or refuse what would undo them.

        Returns a sentence on each thing that was mended, or that was kept though it matters.
        """

    @abstractmethod
    def current(self, theirs: _File, coordinate: VerticalCoordinate) -> tuple[Setting, list[str]]:
        """The file's half-widths, in km and in the coordinate's distance.

        With them comes a sentence on each way in which they only approximate the file.
        """

    def further_files(self, source: SourceText, ours: Exported) -> dict[str, str]:
        """The texts of files that go beside the copy, by name. They replace the export's own."""
        return {}

    def withheld_files(self, source: SourceText, ours: Exported) -> list[str]:
        """The names of the export's files that must not replace those that the copy reads."""
        return []


class NamelistRules(MergeRules[NamelistFile]):
    title: ClassVar[str]
    usual_file: ClassVar[str]
    groups: ClassVar[tuple[str, ...]]  # the file is this system's if it has one of them
    file_class: ClassVar[type[NamelistFile]] = NamelistFile

    def read(self, source: SourceText) -> NamelistFile:
        theirs = self.file_class(source)
        if any(theirs.has(group) for group in self.groups):
            return theirs
        found = listed(dict.fromkeys(f"&{group.name}" for group in theirs.groups), most=5)
        last_line = line_at(source.text, len(source.text.rstrip()))
        raise InputError(
            f"{source.path}, line {last_line}: the file ends without a group &{self.groups[0]}, "
            f"so it has no localization of {self.title}. Its groups are: {found}. Give --merge "
            f"your {self.usual_file}, or add that group."
        )


def on_repeated_groups(theirs: NamelistFile, our_keys: NamelistFile) -> list[str]:
    """A script may hold a namelist for each of several cases."""
    their_names = [group.name for group in theirs.groups]
    return [
        f"&{group.name} is there more than once. Only the first is changed, which Fortran reads."
        for group in our_keys.groups
        if their_names.count(group.name) > 1
    ]


def require_pressure(coordinate: VerticalCoordinate, title: str) -> None:
    if coordinate.kind != "pressure":
        raise InputError(
            f"{title}'s vertical length is in ln p, but the files' levels are in "
            f"{coordinate.name}. Leave out --merge, and give analysis.current yourself."
        )
