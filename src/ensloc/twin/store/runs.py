"""An experiment's ``runs/``: each finished piece of work, under a digest of all it depends on.

``KEY.json`` is its provenance. It is written last, and so marks the work as finished.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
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


class RunRecord(StageRecord):
    """Its ``id`` is the digest of its ``key``."""

    format_version: int = FORMAT_VERSION
    values: dict[str, Any] = Field(default_factory=dict)  # the result, as far as it is small
    files: dict[str, int] = Field(default_factory=dict)  # the rest of it, with their sizes
    resumed_at: list[int] = Field(default_factory=list)  # cycles

    @property
    def prior_files(self) -> list[str]:
        return sorted(name for name in self.files if _PRIOR in name)


@dataclass(frozen=True)
class RunStore:
    folder: Path

    def record(self, key: str) -> RunRecord | None:
        """If the work is finished, and all its files are still there."""
        try:
            record = RunRecord.model_validate_json(self._file(key, "json").read_bytes())
            is_whole = all(
                (self.folder / name).stat().st_size == size for name, size in record.files.items()
            )
        except (FileNotFoundError, ValueError):
            return None
        return record if is_whole else None

    def finish(self, record: RunRecord, arrays: Parameters, priors: list[str]) -> RunRecord:
        """``priors`` names the files that ``add_priors`` has written for it."""
        names = priors + ([self._save(record.id, "npz", arrays)] if arrays else [])
        record.files = {name: (self.folder / name).stat().st_size for name in names}
        write_text(self._file(record.id, "json"), record.model_dump_json(indent=1) + "\n")
        discard(self._file(record.id, "checkpoint.npz"))
        return record

    def arrays(self, key: str) -> Parameters:
        """They are shared, and must not be changed."""
        file = self._file(key, "npz")
        return _cached(file, file.stat().st_mtime_ns)

    def add_priors(self, key: str, priors: Mapping[int, Floats]) -> list[str]:
        if not priors:
            return []
        arrays: Parameters = {
            "cycles": np.array(list(priors)),
            "states": np.array(list(priors.values())),
        }
        return [self._save(key, f"{_PRIOR}{min(priors):07d}.npz", arrays)]

    def priors(self, record: RunRecord) -> Iterator[tuple[int, Floats]]:
        for name in record.prior_files:
            stored = _read(self.folder / name)
            yield from zip(stored["cycles"].tolist(), stored["states"], strict=True)

    def save_checkpoint(self, key: str, arrays: Parameters, history: dict[str, Any]) -> None:
        self._save(key, "checkpoint.npz", arrays | {"history": np.array(json.dumps(history))})

    def checkpoint(self, key: str) -> tuple[Parameters, dict[str, Any]] | None:
        try:
            arrays = _read(self._file(key, "checkpoint.npz"))
        except (FileNotFoundError, DamagedStoreError):
            return None
        history = json.loads(arrays.pop("history").item())
        return (
            (arrays, history)
            if all((self.folder / name).is_file() for name in history["priors"])
            else None
        )

    def _save(self, key: str, ending: str, arrays: Parameters) -> str:
        with replacing(self._file(key, ending)) as path, path.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        return self._file(key, ending).name

    def _file(self, key: str, ending: str) -> Path:
        return self.folder / f"{key}.{ending}"


def _read(file: Path) -> Parameters:
    try:
        with np.load(file) as stored:
            return dict(stored)
    except (BadZipFile, ValueError, EOFError) as error:
        raise DamagedStoreError(f"{file} is damaged: {error}. Delete it, and run again.") from None


@lru_cache(maxsize=6)
def _cached(file: Path, modified: int) -> Parameters:
    return _read(file)
