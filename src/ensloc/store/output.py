"""A study's output folder: whose it is, and who may write to it now."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from filelock import FileLock, Timeout

from ensloc.cycles import UNDATED
from ensloc.errors import InputError, RunError, listed, with_article
from ensloc.progress import Note, announce
from ensloc.store.atomic import tidy, write_text
from ensloc.store.cycle import CycleStore, check_format
from ensloc.store.records import FORMAT_VERSION
from ensloc.study.settings import Study

REPORT = "report.html"
FIGURE = "summary.png"
LOCALIZATION = "localization.nc"
LENGTHS = "m15.nc"  # only of a study with `m15`
ELF_FILE = "elf.nc"  # only of a study with `input.truth`
ADAPTIVE = "adaptive.nc"  # only with methods that learn more than a factor
REGION_SCORES = "scores_by_region.csv"
SCORES = ("scores.csv", "scores_by_cycle.csv", "scores_by_pair.csv", "scores_by_level.csv")
RESULTS = (REPORT, FIGURE, LOCALIZATION, *SCORES)
OPTIONAL_RESULTS = (LENGTHS, ELF_FILE, ADAPTIVE, REGION_SCORES)
PROVENANCE = "provenance.json"
SLURM_LOGS = "slurm-logs"

MARKER = "ensloc.json"

_LOCK = ".ensloc.lock"


class BusyError(RunError):
    """Another run holds the output."""


@dataclass(frozen=True)
class Output:
    NOUN: ClassVar[str] = "study"
    NAMES: ClassVar[tuple[str, ...]] = (
        *RESULTS,
        *OPTIONAL_RESULTS,
        PROVENANCE,
        SLURM_LOGS,
        "cycles",
        MARKER,
    )

    folder: Path

    def cycle(self, cycle: str) -> CycleStore:
        return CycleStore(self.folder / "cycles" / cycle)

    def cycles(self) -> list[str]:
        names = (path.name for path in self.folder.glob("cycles/*/"))
        return sorted(name for name in names if re.fullmatch(rf"\d{{8}}T\d{{4}}|{UNDATED}", name))

    def holds(self, path: Path) -> bool:
        """Whether the path is one of ensloc's own, which must never be taken for input."""
        parts = path.relative_to(self.folder).parts if path.is_relative_to(self.folder) else ()
        return bool(parts) and parts[0] in self.NAMES

    def is_claimed(self) -> bool:
        """Whether ensloc has written here. Refuses a folder where it would overwrite others."""
        marker = self.folder / MARKER
        if os.path.lexists(self.folder) and not self.folder.is_dir():
            raise InputError(f"output is {self.folder}, which is not a folder. Choose another.")
        taken = [name for name in self.NAMES if os.path.lexists(self.folder / name)]
        try:
            marks = json.loads(marker.read_bytes())
            version, noun = int(marks["format_version"]), str(marks.get("holds") or Output.NOUN)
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
        try:
            if (self.folder / _LOCK).exists():
                with self._lock().acquire(blocking=False):
                    pass
        except Timeout:
            return True
        except OSError:  # someone who may only read the folder cannot tell
            return False
        return False

    @contextmanager
    def locked(self, *, wait: bool = True) -> Iterator[None]:
        """Hold the folder for one run. The system releases the lock if its owner dies."""
        self.is_claimed()
        lock = self._lock()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            if not wait:
                raise BusyError(f"Another run is working in {self.folder}.") from None
            announce(Note(f"Waiting for another run that is working in {self.folder}."))
            lock.acquire(poll_interval=0.5)
        except (PermissionError, NotADirectoryError, FileNotFoundError) as error:
            raise InputError(
                f"Cannot write to the output folder {self.folder}: {error.strerror}. "
                "Choose another output."
            ) from None
        try:
            if not self.is_claimed():
                marks = {"format_version": FORMAT_VERSION, "holds": self.NOUN}
                write_text(self.folder / MARKER, json.dumps(marks))
            for folder in self._written_folders():
                tidy(folder)
            yield
        finally:
            lock.release()

    def _written_folders(self) -> list[Path]:
        cycles = [self.cycle(cycle).folder for cycle in self.cycles()]
        return [self.folder, *cycles, *(cycle / "attempts" for cycle in cycles)]

    def _lock(self) -> FileLock:
        return FileLock(self.folder / _LOCK)


def output_of(study: Study) -> Output:
    return Output(study.resolve(study.output).resolve())
