"""One cycle's folder: each stage's result, with its lineage inside, and the attempts made."""

import json
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.inventory import Inventory
from ensloc.runtime.atomic import write_text
from ensloc.runtime.provenance import check_format
from ensloc.runtime.zarr_io import is_whole, read_dataset
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import Attempt, Lineage
from ensloc.study.store.statistics import StatisticsStore

RESULT_NAMES = {
    Stage.INGEST: "inventory.json",
    Stage.INTERPOLATE: "ensemble.zarr",
    Stage.SUBSAMPLE: "subsamples.json",
    Stage.CORRELATE: "statistics.zarr",
    Stage.DIAGNOSE: "diagnosis.zarr",
}
SAMPLE_GROUP = "sample"  # of statistics.zarr: the column that the report shows


@dataclass(frozen=True)
class CycleStore:
    folder: Path

    @property
    def cycle(self) -> str:
        return self.folder.name

    @property
    def provenance_file(self) -> Path:
        return self.folder / "provenance.json"

    @property
    def statistics_store(self) -> StatisticsStore:
        return StatisticsStore(self.path(Stage.CORRELATE))

    @property
    def diagnosis_path(self) -> Path:
        return self.path(Stage.DIAGNOSE)

    def path(self, stage: Stage) -> Path:
        return self.folder / RESULT_NAMES[stage]

    def lineage(self, stage: Stage) -> Lineage | None:
        """The lineage of the stage's result, if there is one that can be read."""
        path = self.path(stage)
        try:
            if path.suffix == ".zarr":
                attributes = json.loads((path / "zarr.json").read_bytes())["attributes"]
                content = json.loads(attributes["lineage"])
            else:
                content = json.loads(path.read_bytes())["lineage"]
            check_format(content["format_version"], path)
            return Lineage.model_validate(content)
        except InputError:
            raise  # a newer format, which must not pass for damage
        except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError):
            return None

    def lineages(self) -> dict[Stage, Lineage]:
        """Of each stage that has a result."""
        lineages = {stage: self.lineage(stage) for stage in Stage}
        return {stage: lineage for stage, lineage in lineages.items() if lineage}

    def is_intact(self, stage: Stage) -> bool:
        """Whether a small Zarr result is undamaged. The ensemble is checked as it is read."""
        if stage in (Stage.CORRELATE, Stage.DIAGNOSE):
            return is_whole(self.path(stage))
        return True

    def write_json(
        self, stage: Stage, lineage: Lineage, inventory: Inventory | None = None
    ) -> None:
        content = {"lineage": lineage.model_dump(mode="json", by_alias=True)}
        if inventory:
            content["inventory"] = inventory.model_dump(mode="json", by_alias=True)
        write_text(self.path(stage), json.dumps(content))

    def inventory(self) -> Inventory:
        content = json.loads(self.path(Stage.INGEST).read_bytes())
        return Inventory.model_validate(content["inventory"])

    def statistics(self) -> xr.Dataset:
        return read_dataset(self.path(Stage.CORRELATE))

    def sample(self) -> xr.Dataset:
        return read_dataset(self.path(Stage.CORRELATE), SAMPLE_GROUP)

    def diagnosis(self) -> xr.Dataset:
        return read_dataset(self.path(Stage.DIAGNOSE))

    def attempts(self) -> list[Attempt]:
        """Oldest first."""
        attempts = map(_read_attempt, self._attempt_files())
        return [attempt for attempt in attempts if attempt]

    def last_attempt(self) -> Attempt | None:
        files = self._attempt_files()
        return _read_attempt(files[-1]) if files else None

    def save_attempt(self, attempt: Attempt) -> None:
        name = f"{attempt.started:%Y%m%dT%H%M%S.%f}-{attempt.id}.json"
        write_text(self.folder / "attempts" / name, attempt.model_dump_json(by_alias=True))

    def _attempt_files(self) -> list[Path]:
        return sorted(self.folder.glob("attempts/[0-9]*.json"))


def _read_attempt(file: Path) -> Attempt | None:
    try:
        return Attempt.model_validate_json(file.read_bytes())
    except ValueError:
        return None
