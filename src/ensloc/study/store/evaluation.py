"""The study's own ``provenance.json``: which cycle results its outputs came from."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import xarray as xr
from pydantic import BaseModel, Field

from ensloc.methods import registry
from ensloc.runtime.atomic import write_text
from ensloc.runtime.netcdf import Flavour, write_netcdf
from ensloc.runtime.output import PROVENANCE, REPORT, checksums
from ensloc.runtime.provenance import FORMAT_VERSION, WorkerRecord, new_id, now, versions
from ensloc.study.diagnoses.registry import DIAGNOSES, diagnoses_requested
from ensloc.study.stage_names import InputKind
from ensloc.study.store.output import (
    ADAPTIVE,
    OPTIONAL_RESULTS,
    REGION_SCORES,
    RESULTS,
    TYPES,
    StudyOutput,
)
from ensloc.study.store.request import EvaluationRequest


class EvaluationRecord(BaseModel, frozen=True):
    format_version: int = FORMAT_VERSION
    result_id: str = Field(default_factory=new_id)
    started: datetime = Field(default_factory=now)
    flow_run_id: str | None
    request: EvaluationRequest
    study: dict[str, Any]  # the study file, with its defaults filled in
    answer: str = ""  # the correlation ranking's
    headline: str = ""  # a diagnosis' answer, which comes before that of the ranking
    warnings: list[str] = []
    ranking_caveat: str | None = None  # the one of them that concerns the correlations alone
    workers: list[WorkerRecord] = []  # that had a share in the evaluation
    seconds: dict[str, float] = {}  # by step
    versions: dict[str, str] = Field(default_factory=versions)
    checksums: dict[str, str | None] = {}  # by result file

    def timed(self, step: str, seconds: float) -> Self:
        """A copy that also says how long this step took."""
        return self.model_copy(update={"seconds": self.seconds | {step: round(seconds, 3)}})


def read_evaluation(output: StudyOutput) -> EvaluationRecord | None:
    """The record of the outputs, if they are all there as they were written."""
    try:
        record = EvaluationRecord.model_validate_json((output.folder / PROVENANCE).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    is_intact = record.checksums == checksums(output, result_files(record.request))
    return record if is_intact else None


def write_evaluation(output: StudyOutput, record: EvaluationRecord) -> None:
    """Call this last: it marks the outputs as complete."""
    file_checksums = checksums(output, result_files(record.request))
    complete = record.model_copy(update={"checksums": file_checksums})
    # In a study file, a diagnosis' key turns it on even without a value.
    off = {diagnosis.name for diagnosis in DIAGNOSES if record.study.get(diagnosis.name) is None}
    excluded: dict[str, Any] = {"study": off}
    if not record.headline:
        excluded["headline"] = True
    text = complete.model_dump_json(indent=2, exclude=excluded)
    write_text(output.folder / PROVENANCE, text + "\n")


def result_files(request: EvaluationRequest) -> list[str]:
    """The names of the files that answer this request."""
    names = list(RESULTS) if request.input_kind is InputKind.ENSEMBLE else [REPORT, TYPES]
    for diagnosis in diagnoses_requested(request):
        names += diagnosis.result_files
    if any(registry.named(name).has_apply for name in request.methods):
        names.append(ADAPTIVE)
    if request.regions:
        names.append(REGION_SCORES)
    return names


def remove_unwanted(output: StudyOutput, request: EvaluationRequest) -> None:
    """Remove the results of earlier settings, which would pass for new ones."""
    for name in {*RESULTS, *OPTIONAL_RESULTS} - set(result_files(request)):
        (output.folder / name).unlink(missing_ok=True)


def write_result(
    dataset: xr.Dataset,
    file: Path,
    title: str,
    record: EvaluationRecord,
    flavour: Flavour = "NETCDF4",
) -> None:
    """Write a NetCDF file that says which evaluation and which cycle results it came from."""
    traceable = dataset.assign_attrs(cycle_results=json.dumps(record.request.cycle_results))
    write_netcdf(traceable, file, title, record.started, record.result_id, flavour)
