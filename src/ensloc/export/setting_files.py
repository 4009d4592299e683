"""The files that give a DA system a setting of the analysis trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ensloc.core.errors import InputError
from ensloc.core.vertical import Levels
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.levels import is_monotonic
from ensloc.export.options import ExportOptions
from ensloc.export.systems import NamedSystem
from ensloc.export.systems.dart.sec_file import SEC_TABLE, sec_file, sizes_note
from ensloc.export.systems.system import SystemFiles
from ensloc.verification.trials.localization import Setting


def check_level_list(options: ExportOptions) -> None:
    """They may reach beyond the study's, whose nearest level then holds."""
    levels = options.levels
    if levels is not None and not (len(levels) > 1 and is_monotonic(levels)):
        raise InputError("--levels must list each of the model's levels, rising or falling.")


def on_model_levels(
    system: NamedSystem, study_levels: Levels, options: ExportOptions, *, are_native: bool
) -> NamedSystem:
    """The system on the levels of ``--levels``, or else on the study's, and with ``--name``."""
    system = system.with_names(options.name or {})
    if options.levels is None:
        top_first = study_levels.take(study_levels.bottom_up[::-1])
        return system.on(top_first, are_the_models=are_native)
    levels = study_levels.coordinate.levels(options.levels)
    with np.errstate(invalid="ignore", divide="ignore"):  # an impossible level has no position
        is_usable = np.isfinite(levels.positions).all()
        is_usable &= not study_levels or study_levels.within(levels).any()
    if not is_usable:
        raise InputError(
            f"--levels has {levels.in_words()}, but the study is on {study_levels.in_words()}. "
            "Give the middle of each of the model's layers, in the same units."
        )
    return system.on(levels, are_the_models=True)


@dataclass(frozen=True)
class SettingFiles:
    """The system's lines, the files that it needs beside them, and DART's table of SEC."""

    system: NamedSystem  # on the model's levels
    wanted: Setting
    options: ExportOptions
    ensemble_sizes: Sequence[int]  # that the system may run with

    @property
    def lines(self) -> str:
        return self._given.lines

    @property
    def setting(self) -> Setting:
        """As the system will read it: rounded, and no wider than it can apply."""
        return self._given.setting

    @property
    def notes(self) -> list[str]:
        notes = list(self._given.notes)
        if self._has_sec_table:
            notes.append(sizes_note(self._sec_sizes))
        return notes

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        file = self.system.file_for_lines(output)
        comment = header.comment(self.system.comment_mark)
        files: dict[Path, FileContent] = {file: f"{comment}{self.lines}\n"}
        for name, content in self._given.further.items():
            if name == file.name:
                raise InputError(f"The export has a {name} of its own. Choose another --output.")
            files[file.with_name(name)] = content(header)
        if self._has_sec_table:
            files[output / SEC_TABLE] = sec_file(self._sec_sizes, header)
        return files

    @cached_property
    def _given(self) -> SystemFiles:
        return self.system.files_for(self.wanted)

    @property
    def _has_sec_table(self) -> bool:
        return self.setting.with_sec or self.options.sec_size is not None

    @property
    def _sec_sizes(self) -> list[int]:
        further_sizes = self.options.sec_size or ()
        return sorted({*self.ensemble_sizes, *further_sizes})
