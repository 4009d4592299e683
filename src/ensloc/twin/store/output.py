"""An experiment's output folder, and the record of its results."""

from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
from pydantic import BaseModel, Field

from ensloc.runtime.atomic import write_text
from ensloc.runtime.output import (
    LOCALIZATION,
    MARKER,
    PROVENANCE,
    REPORT,
    SLURM_LOGS,
    OutputFolder,
    checksums,
)
from ensloc.runtime.provenance import FORMAT_VERSION, new_id, now, versions
from ensloc.twin.store.runs import RunStore

SCORES = "scores.csv"
RUN_SCORES = "scores_by_run.csv"
WIDTH_SCORES = "scores_by_half_width.csv"
VARIABLE_SCORES = "scores_by_variable.csv"
RESULTS = (REPORT, LOCALIZATION, SCORES, RUN_SCORES, WIDTH_SCORES, VARIABLE_SCORES)
PRIORS, STUDY = "priors", "study.yaml"


class ExperimentRecord(BaseModel):
    format_version: int = FORMAT_VERSION
    result_id: str = Field(default_factory=new_id)
    started: datetime = Field(default_factory=now)
    flow_run_id: str | None
    request: dict[str, Any]  # all that the results depend on
    answers: list[str] = []
    warnings: list[str] = []
    runs: list[str] = []  # the keys of all the work behind them
    priors: list[str] = []  # the files written for a study
    computed: int = 0  # how many of those were new
    seconds: float = 0
    versions: dict[str, str] = Field(default_factory=versions)
    checksums: dict[str, str | None] = {}


class ExperimentOutput(OutputFolder):
    NOUN: ClassVar[str] = "experiment"
    NAMES: ClassVar[tuple[str, ...]] = (*RESULTS, PROVENANCE, SLURM_LOGS, "runs", PRIORS, MARKER)

    @property
    def runs(self) -> RunStore:
        return RunStore(self.folder / "runs")

    def scores(self) -> pd.DataFrame:
        text = dict.fromkeys(("method", "scenario", "result_id"), str)
        return pd.read_csv(self.folder / SCORES, dtype=text, keep_default_na=False, na_values=[""])

    def record(self) -> ExperimentRecord | None:
        """If the results are all there as they were written."""
        try:
            record = ExperimentRecord.model_validate_json((self.folder / PROVENANCE).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        has_priors = all((self.folder / name).is_file() for name in record.priors)
        return record if has_priors and record.checksums == checksums(self, RESULTS) else None

    def write_record(self, record: ExperimentRecord) -> None:
        """Call this last: it marks the results as complete."""
        record.checksums = checksums(self, RESULTS)
        write_text(self.folder / PROVENANCE, record.model_dump_json(indent=2) + "\n")

    def _written_folders(self) -> list[Path]:
        return [self.folder, self.runs.folder, self.folder / PRIORS]
