"""An experiment's ``runs/``: each finished computation, under a key made of all it depends on.

- ``KEY.json`` is its record. That is written last, and so marks it as finished.
- ``KEY.npz`` holds its arrays.
- ``KEY.prior_CYCLE.npz`` holds prior ensembles of a filter's run, from that cycle on.
- ``KEY.checkpoint.npz`` holds the last cycle of a filter's run that is not finished.
- ``KEY.part_NUMBER.npz`` holds some states of a nature run that is not finished.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, islice, takewhile
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from pydantic import Field

from ensloc.core.arrays import Floats
from ensloc.methods.column_samples import Parameters
from ensloc.runtime.atomic import discard, replacing, write_text
from ensloc.runtime.provenance import FORMAT_VERSION, StageRecord
from ensloc.runtime.zarr_io import DamagedStoreError

_PRIOR = "prior_"
_CHECKPOINT = "checkpoint.npz"
_PART = "part_{}.npz"


class RunRecord(StageRecord):
    """Of a computation. ``id`` is the key in its files' names, and ``key`` spells that out."""

    format_version: int = FORMAT_VERSION
    values: dict[str, Any] = Field(default_factory=dict)  # the result, as far as it is small
    files: dict[str, int] = Field(default_factory=dict)  # the rest of it, with sizes in bytes
    resumed_at: list[int] = Field(default_factory=list)  # cycles

    @property
    def prior_files(self) -> list[str]:
        return sorted(name for name in self.files if _PRIOR in name)


@dataclass(frozen=True)
class RunStore:
    folder: Path

    def record(self, key: str) -> RunRecord | None:
        """The record, or None unless the computation is finished and its files are whole."""
        try:
            record = RunRecord.model_validate_json(self._file(key, "json").read_bytes())
            is_whole = self._sizes(list(record.files)) == record.files
        except (FileNotFoundError, ValueError):
            return None
        return record if is_whole else None

    def finish(self, record: RunRecord, arrays: Parameters, prior_files: list[str]) -> RunRecord:
        """Store the arrays and the record. ``prior_files`` are those from ``add_priors``."""
        names = list(prior_files)
        if arrays:
            names.append(self._save(record.id, "npz", arrays))
        record.files = self._sizes(names)
        write_text(self._file(record.id, "json"), record.model_dump_json(indent=1) + "\n")
        discard(self._file(record.id, _CHECKPOINT))
        for file in list(takewhile(Path.exists, self._part_files(record.id))):
            discard(file)
        return record

    def arrays(self, key: str) -> Parameters:
        """A computation's arrays. All callers share them, so none may change them."""
        file = self._file(key, "npz")
        return _read_cached(file, file.stat().st_mtime_ns)

    def add_priors(self, key: str, priors: Mapping[int, Floats]) -> list[str]:
        """Store ensembles ``[member, point]`` by cycle, and return the names of the new files."""
        if not priors:
            return []
        arrays: Parameters = {
            "cycles": np.array(list(priors)),
            "states": np.array(list(priors.values())),
        }
        return [self._save(key, f"{_PRIOR}{min(priors):07d}.npz", arrays)]

    def priors(self, record: RunRecord) -> Iterator[tuple[int, Floats]]:
        """Each cycle that the run has kept, with its prior ensemble."""
        for name in record.prior_files:
            stored = _read(self.folder / name)
            yield from zip(stored["cycles"].tolist(), stored["states"], strict=True)

    def count_priors(self, record: RunRecord) -> int:
        """How many ensembles the run has kept. None of them is read."""
        files = [self.folder / name for name in record.prior_files]
        return sum(len(_read(file, "cycles")["cycles"]) for file in files)

    def save_checkpoint(self, key: str, arrays: Parameters, history: dict[str, Any]) -> None:
        self._save(key, _CHECKPOINT, arrays | {"history": np.array(json.dumps(history))})

    def checkpoint(self, key: str) -> tuple[Parameters, dict[str, Any]] | None:
        """The arrays and the history that were saved, or None if the run must start afresh."""
        try:
            arrays = _read(self._file(key, _CHECKPOINT))
        except (FileNotFoundError, DamagedStoreError):
            return None
        history = json.loads(arrays.pop("history").item())
        if not all((self.folder / name).is_file() for name in history["priors"]):
            return None
        return arrays, history

    def add_part(self, key: str, number: int, states: Floats) -> None:
        """Store the next ``states[cycle, point]`` of a nature run. The numbers count from 0."""
        self._save(key, _PART.format(number), {"states": states})

    def parts(self, key: str) -> list[Floats]:
        """What ``add_part`` has stored, up to the first that is lost. Later ones are discarded."""
        parts: list[Floats] = []
        with suppress(FileNotFoundError, DamagedStoreError):
            for file in self._part_files(key):
                parts.append(_read(file)["states"])
        sound = set(islice(self._part_files(key), len(parts)))
        for file in set(self.folder.glob(f"{key}.{_PART.format('*')}")) - sound:
            discard(file)
        return parts

    def _part_files(self, key: str) -> Iterator[Path]:
        return (self._file(key, _PART.format(number)) for number in count())

    def _sizes(self, names: list[str]) -> dict[str, int]:
        return {name: (self.folder / name).stat().st_size for name in names}

    def _save(self, key: str, ending: str, arrays: Parameters) -> str:
        target = self._file(key, ending)
        with replacing(target) as path, path.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        return target.name

    def _file(self, key: str, ending: str) -> Path:
        return self.folder / f"{key}.{ending}"


def _read(file: Path, *names: str) -> Parameters:
    """The named arrays, or else all."""
    try:
        with np.load(file) as stored:
            return {name: stored[name] for name in names or stored}
    except (BadZipFile, ValueError, EOFError) as error:
        raise DamagedStoreError(f"{file} is damaged: {error}. Delete it, and run again.") from None


@lru_cache(maxsize=6)
def _read_cached(file: Path, modified: int) -> Parameters:
    """``modified`` is only there so that a file that was written again is read again."""
    return _read(file)
