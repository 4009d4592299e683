"""The files that give a DA system a setting of the analysis trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ensloc.core.errors import InputError
from ensloc.core.vertical import Levels
from ensloc.export.formats.gsi import hybens_info
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.levels import is_monotonic
from ensloc.export.options import ExportOptions
from ensloc.export.systems import NamedSystem
from ensloc.export.systems.dart.sec_file import SEC_TABLE, sec_file, sizes_note
from ensloc.export.systems.gsi import GsiEnvar
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting

_HYBENS_INFO = "hybens_info"


def check_level_list(options: ExportOptions) -> None:
    """Only their number goes into a file, so the levels may reach beyond the study's."""
    levels = options.levels
    if levels is not None and not (len(levels) > 1 and is_monotonic(levels)):
        raise InputError("--levels must list each of the model's levels, rising or falling.")


@dataclass(frozen=True)
class SettingFiles:
    """The system's lines, DART's table of SEC, and GSI's profile where its levels are known."""

    system: NamedSystem
    lines: str
    options: ExportOptions
    ensemble_sizes: Sequence[int]  # that the system may run with
    native_levels: Levels | None  # the model's, if the study is on them

    @property
    def setting(self) -> Setting:
        """As the system will read it: rounded, and no wider than it can apply."""
        return self.system.setting_in(self.lines)

    @property
    def notes(self) -> list[str]:
        if self._has_sec_table:
            return [sizes_note(self._sec_sizes)]
        if self._has_hybens_info:
            return [
                f"{_HYBENS_INFO} has the same lengths, rounded, for a setup that keeps "
                "readin_localization on. Its weights only fill their columns: leave readin_beta "
                "off, or copy yours in."
            ]
        if isinstance(self.system, GsiEnvar):
            return [
                f"These lines need no {_HYBENS_INFO}. To get one too, give the model's --levels."
            ]
        return []

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        comment = header.comment(self.system.comment_mark)
        files: dict[Path, FileContent] = {
            self.system.file_for_lines(output): f"{comment}{self.lines}\n"
        }
        if self._has_sec_table:
            files[output / SEC_TABLE] = sec_file(self._sec_sizes, header)
        if self._has_hybens_info:
            files[output / _HYBENS_INFO] = self._hybens_info()
        return files

    @property
    def _has_sec_table(self) -> bool:
        return self.setting.with_sec or self.options.sec_size is not None

    @property
    def _sec_sizes(self) -> list[int]:
        further_sizes = self.options.sec_size or ()
        return sorted({*self.ensemble_sizes, *further_sizes})

    @property
    def _has_hybens_info(self) -> bool:
        return isinstance(self.system, GsiEnvar) and self._model_level_count > 0

    @property
    def _model_level_count(self) -> int:
        """Zero if it is not known."""
        if self.options.levels is not None:
            return len(self.options.levels)
        if self.native_levels is not None:
            return len(self.native_levels)
        return 0

    def _hybens_info(self) -> str:
        """It has no header, because with several scales GSI reads on beyond the last level."""
        per_half_width = np.full(self._model_level_count, 1 / HALF_WIDTH_PER_DALEY_LENGTH)
        return hybens_info(
            self.setting.horizontal_half_width * per_half_width,
            self.setting.vertical_half_width * per_half_width,
        )
