"""What a DA system is to the analysis trials: how it analyses, and how it is given a setting."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

from ruamel.yaml import YAML

from ensloc.core.errors import InputError
from ensloc.core.vertical import PRESSURE, Levels, VerticalCoordinate
from ensloc.export.header import ExportHeader, FileContent
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.trial import Scheme

# Half-widths for a system that has no switch for "no taper". Gaspari–Cohn then stays above 0.999
# around the Earth and through the atmosphere.
UNTAPERED_KM = 1e6
UNTAPERED_SCALE_HEIGHTS = 1e3

METRES_PER_KM = 1000
SUPPORT_PER_HALF_WIDTH = 2  # of the Gaspari–Cohn function


class SystemFiles(NamedTuple):
    """A setting as a system is given it."""

    lines: str
    setting: Setting  # as the system reads it: rounded, and no wider than it can apply
    # The files that go beside the lines, by name.
    further: Mapping[str, Callable[[ExportHeader], FileContent]] = MappingProxyType({})
    notes: Sequence[str] = ()


class System(ABC):
    name: ClassVar[str]  # as ``analysis.system`` has it
    title: ClassVar[str]
    has_sec: ClassVar[bool] = False
    refinements_taken: ClassVar[frozenset[str]] = frozenset()  # of ``Setting.refinements``
    # Pairs of them that it takes only one at a time.
    exclusive_refinements: ClassVar[tuple[frozenset[str], ...]] = ()

    scheme: Scheme
    analysis_in_words: str  # completes "The trials analyse with ..."
    levels: Levels | None = None  # the model's, once ``on`` has given two or more
    has_model_levels = False  # False if the study's stand in for them

    def on(self, levels: Levels, *, are_the_models: bool = False) -> Self:
        """The system for a model with these levels, on which its vertical taper may depend.

        Levels that are not the model's own stand in for those, and are put in order from the top.
        """
        bound = copy(self)
        if len(levels) > 1:
            bound.levels = levels if are_the_models else levels.take(levels.bottom_up[::-1])
            bound.has_model_levels = are_the_models
            bound.scheme = self._scheme_on(bound.levels)
        return bound

    def takes(self, setting: Setting) -> bool:
        """Whether it can apply all of the setting."""
        refinements = setting.refinements
        by_class = {(self.type_class(name), *half_widths) for name, *half_widths in setting.by_type}
        classes = {name for name, *_ in by_class}
        return (
            setting.column_factor is None
            and (self.has_sec or not setting.with_sec)
            and refinements <= self.refinements_taken
            and not any(pair <= refinements for pair in self.exclusive_refinements)
            and len(classes) == len(by_class)
            and "" not in classes
        )

    def variable_groups(self, groups: Sequence[Sequence[str]]) -> list[list[str]]:
        """These groups of labels, joined as far as the system cannot tell them apart."""
        return [list(group) for group in groups]

    def type_class(self, observation_type: str) -> str:
        """Types of one class share their half-widths. The class "" cannot have its own."""
        return observation_type

    def needs_levels(self, coordinate: VerticalCoordinate) -> bool:
        """Whether it takes the model's levels to write a vertical half-width in this coordinate."""
        return False

    @abstractmethod
    def lines_for(self, setting: Setting, coordinate: VerticalCoordinate) -> str:
        """The setting in the system's own keys and units, with no newline at the end."""

    def _scheme_on(self, levels: Levels) -> Scheme:
        return self.scheme


class NamedSystem(System):
    """A system whose keys are known, so that a setting can be written for it and read back."""

    coordinate_kinds: ClassVar[tuple[str, ...]] = ("pressure",)  # that it can localize in
    other_coordinates: ClassVar[str] = ""  # a sentence on why it cannot take the others
    comment_mark: ClassVar[str]
    file_name: ClassVar[str]
    folder_name: ClassVar[str | None] = None  # if its export is a folder, with that file in it
    options: ClassVar[tuple[str, ...]] = ()  # of ``ensloc export``, that a setting's files use

    coordinate: VerticalCoordinate = PRESSURE  # the one that its keys are written for
    names: Mapping[str, Sequence[str]] = MappingProxyType({})  # of the variables, by label

    @property
    def usual_output(self) -> str:
        return self.folder_name or self.file_name

    def file_for_lines(self, output: Path) -> Path:
        return output / self.file_name if self.folder_name else output

    def on(self, levels: Levels, *, are_the_models: bool = False) -> Self:
        self.check_coordinate(levels.coordinate)
        bound = super().on(levels, are_the_models=are_the_models)
        bound.coordinate = levels.coordinate
        return bound

    def levels_for(self, setting: Setting) -> Levels:
        """The model's levels from the lowest up. Failing those, the ones that the setting has."""
        levels = self.levels
        if levels is None:
            by_level = setting.profiles or setting.hybrid
            levels = self.coordinate.levels(by_level.levels if by_level else ())
        return levels.take(levels.bottom_up)

    def with_names(self, names: Mapping[str, Sequence[str]]) -> Self:
        """The system for a model that has these names for the study's variables."""
        bound = copy(self)
        bound.names = names
        return bound

    def check_coordinate(self, coordinate: VerticalCoordinate) -> None:
        if coordinate.kind not in self.coordinate_kinds:
            raise InputError(
                f"{self.title} cannot localize in {coordinate.name}, which the study's levels are "
                f"in. {self.other_coordinates or 'Run the study on pressure levels.'}"
            )

    def lines_for(self, setting: Setting, coordinate: VerticalCoordinate) -> str:
        self.check_coordinate(coordinate)
        bound = copy(self)
        bound.coordinate = coordinate
        return bound._lines(setting)

    def setting_in(self, text: str) -> Setting:
        """The two half-widths that the system applies once it has read ``lines_for``'s text."""
        lines = [line for line in text.splitlines() if not line.startswith(self.comment_mark)]
        return self._setting("\n".join(lines))

    def files_for(self, setting: Setting) -> SystemFiles:
        """All that it needs to apply the setting. A system with refinements reads them back."""
        lines = self.lines_for(setting, self.coordinate)
        read = self.setting_in(lines)
        as_read = replace(
            setting,
            horizontal_half_width=read.horizontal_half_width,
            vertical_half_width=read.vertical_half_width,
            with_sec=read.with_sec,
        )
        return SystemFiles(lines, as_read)

    def finite_vertical(self, half_width: float) -> float:
        """For a system that cannot turn its vertical taper off."""
        return min(half_width, UNTAPERED_SCALE_HEIGHTS * self.coordinate.scale_height)

    @abstractmethod
    def _lines(self, setting: Setting) -> str:
        """A half-width beyond the widest that the system can apply is written as that one."""

    @abstractmethod
    def _setting(self, lines: str) -> Setting:
        """The lines have no comments."""


def values_of(key: str, lines: str) -> list[float]:
    """The numbers that our own namelist gives to this key, or none."""
    found = re.search(rf"(?<!\w){re.escape(key)} *= *((?:-?[\d.]+(?:, *)?)+)", lines)
    return [float(value) for value in re.findall(r"-?[\d.]+", found[1])] if found else []


def value_of(key: str, lines: str) -> float:
    (value,) = values_of(key, lines)
    return value


def yaml_in(lines: str) -> Any:
    return YAML(typ="safe", pure=True).load(lines)
