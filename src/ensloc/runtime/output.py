"""An output folder: whose it is, and who may write to it now."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import ClassVar

from xxhash import xxh3_128_hexdigest

from ensloc.core.errors import InputError, listed, with_article
from ensloc.runtime.atomic import tidy, write_text
from ensloc.runtime.lock import holding, is_held
from ensloc.runtime.provenance import FORMAT_VERSION, check_format

REPORT = "report.html"
LOCALIZATION = "localization.nc"
PROVENANCE = "provenance.json"
SLURM_LOGS = "slurm-logs"
_OTHER_JOB_LOGS = "job-logs"
MARKER = "ensloc.json"
_LOCK = ".ensloc.lock"
_PATIENCE = timedelta(hours=24)  # with another run

_locked_folders: ContextVar[tuple[Path, ...]] = ContextVar("locked_folders", default=())


@dataclass(frozen=True)
class OutputFolder:
    """A study and an experiment each have a subclass, which names what it writes."""

    NOUN: ClassVar[str]  # "study" or "experiment"
    NAMES: ClassVar[tuple[str, ...]]  # of the files and folders that ensloc writes here

    folder: Path

    def holds(self, path: Path) -> bool:
        """Whether ensloc writes this path, which must then never be taken for input."""
        if self.folder not in path.parents:
            return False
        names = (*self.NAMES, _OTHER_JOB_LOGS)  # the last may be there before ensloc is
        return path.relative_to(self.folder).parts[0] in names

    def is_claimed(self) -> bool:
        """Whether ensloc has written here. Refuses a folder where it would overwrite others."""
        if os.path.lexists(self.folder) and not self.folder.is_dir():
            raise InputError(f"output is {self.folder}, which is not a folder. Choose another.")
        marker = self.folder / MARKER
        # Look before reading the marker: another run writes that first, and then the rest.
        taken = [name for name in self.NAMES if os.path.lexists(self.folder / name)]
        try:
            marks = json.loads(marker.read_bytes())
            version = int(marks["format_version"])
            noun = str(marks.get("holds") or "study")
        except (OSError, ValueError, KeyError, TypeError):
            if taken:
                raise InputError(
                    f"The output folder {self.folder} holds {listed(taken)}, which ensloc did not "
                    "make. Move that away, or choose another output."
                ) from None
            return False
        check_format(version, marker)
        if noun != self.NOUN:
            raise InputError(
                f"The output folder {self.folder} holds {with_article(noun)}, whose results "
                f"{with_article(self.NOUN)} would overwrite. Choose another output."
            )
        return True

    def is_busy(self) -> bool:
        """Whether a run holds the folder at this moment."""
        return is_held(self.folder / _LOCK)

    def is_locked_here(self) -> bool:
        """Whether the caller is within ``locked``."""
        return self.folder in _locked_folders.get()

    @contextmanager
    def locked(self, *, wait: bool = True) -> Iterator[None]:
        """Hold the folder for one run, or raise ``BusyError``. The lock ends if its owner dies."""
        self.is_claimed()  # refuses a foreign folder, before the lock file is put into it
        patience = _PATIENCE if wait else timedelta()
        lock = holding(self.folder / _LOCK, patience, f"working in {self.folder}")
        with ExitStack() as stack:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(lock)
            except (PermissionError, NotADirectoryError, FileNotFoundError) as error:
                raise InputError(
                    f"Cannot write to the output folder {self.folder}: {error.strerror}. "
                    "Choose another output."
                ) from None
            token = _locked_folders.set((*_locked_folders.get(), self.folder))
            stack.callback(_locked_folders.reset, token)
            if not self.is_claimed():
                marks = {"format_version": FORMAT_VERSION, "holds": self.NOUN}
                write_text(self.folder / MARKER, json.dumps(marks))
            for folder in self._written_folders():
                tidy(folder)
            yield

    def _written_folders(self) -> list[Path]:
        """Where a killed run may have left half-written files."""
        return [self.folder]


def job_logs_name(kind: str) -> str:
    """Of the folder in an output that holds the logs of this batch system's jobs."""
    return SLURM_LOGS if kind == "slurm" else _OTHER_JOB_LOGS


def checksums(output: OutputFolder, names: Iterable[str]) -> dict[str, str | None]:
    """Of these files in the folder, by name. One that is missing has None."""
    by_name: dict[str, str | None] = {}
    for name in names:
        file = output.folder / name
        by_name[file.name] = xxh3_128_hexdigest(file.read_bytes()) if file.is_file() else None
    return by_name
