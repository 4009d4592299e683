"""What a DA system is to the analysis trials: how it analyses, and how it is given a setting."""

import re
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

from ruamel.yaml import YAML

from ensloc.core.errors import InputError
from ensloc.core.vertical import PRESSURE, VerticalCoordinate
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.trial import Scheme

# Half-widths for a system that has no switch for "no taper". Gaspari–Cohn then stays above 0.999
# around the Earth and through the atmosphere.
UNTAPERED_KM = 1e6
UNTAPERED_SCALE_HEIGHTS = 1e3

METRES_PER_KM = 1000
SUPPORT_PER_HALF_WIDTH = 2  # of the Gaspari–Cohn function


class System(ABC):
    name: ClassVar[str]  # as ``analysis.system`` has it
    title: ClassVar[str]
    scheme: ClassVar[Scheme]
    analysis_in_words: ClassVar[str]  # completes "The trials analyse with ..."
    has_sec: ClassVar[bool] = False

    def takes(self, setting: Setting) -> bool:
        return setting.column_factor is None and (self.has_sec or not setting.with_sec)

    @abstractmethod
    def lines_for(self, setting: Setting, coordinate: VerticalCoordinate) -> str:
        """The setting in the system's own keys and units, with no newline at the end."""


class NamedSystem(System):
    """A system whose keys are known, so that a setting can be written for it and read back."""

    coordinate: ClassVar[VerticalCoordinate] = PRESSURE  # the one that its keys are written for
    comment_mark: ClassVar[str]
    file_name: ClassVar[str]
    folder_name: ClassVar[str | None] = None  # if its export is a folder, with that file in it
    options: ClassVar[tuple[str, ...]] = ()  # of ``ensloc export``, that a setting's files use

    @property
    def usual_output(self) -> str:
        return self.folder_name or self.file_name

    def file_for_lines(self, output: Path) -> Path:
        return output / self.file_name if self.folder_name else output

    def lines_for(self, setting: Setting, coordinate: VerticalCoordinate) -> str:
        if coordinate != self.coordinate:
            raise InputError(
                f"{self.title}'s keys are written for distances in "
                f"{self.coordinate.distance_name}, but the study's are in "
                f"{coordinate.distance_name}. Leave out analysis.system."
            )
        return self._lines(setting)

    def setting_in(self, text: str) -> Setting:
        """What the system applies once it has read a text that holds ``lines_for``."""
        lines = [line for line in text.splitlines() if not line.startswith(self.comment_mark)]
        return self._setting("\n".join(lines))

    @abstractmethod
    def _lines(self, setting: Setting) -> str:
        """A half-width beyond the widest that the system can apply is written as that one."""

    @abstractmethod
    def _setting(self, lines: str) -> Setting:
        """The lines have no comments."""


def value_of(key: str, lines: str) -> float:
    """The number that a namelist gives to this key."""
    (value,) = re.findall(rf"(?<!\w){re.escape(key)} *= *(-?[\d.]+)", lines)
    return float(value)


def yaml_in(lines: str) -> Any:
    return YAML(typ="safe", pure=True).load(lines)
