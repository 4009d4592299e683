"""The study's own ``provenance.json``: which cycle results its outputs came from."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import BaseModel, Field

from ensloc.core.algorithms import ALGORITHMS
from ensloc.methods import registry
from ensloc.methods.elf.variants import ELF
from ensloc.runtime.atomic import write_text
from ensloc.runtime.netcdf import Flavour, write_netcdf
from ensloc.runtime.output import PROVENANCE, checksums
from ensloc.runtime.provenance import FORMAT_VERSION, WorkerRecord, new_id, now, versions
from ensloc.study.store.output import (
    ADAPTIVE,
    ELF_FILE,
    LENGTHS,
    OPTIONAL_RESULTS,
    REGION_SCORES,
    RESULTS,
    StudyOutput,
)


class Request(BaseModel):
    """All that the study's outputs depend on."""

    name: str
    methods: list[str]
    sizes: list[int]  # of the subsamples; the main one first
    regions: list[str] = []
    map_radius: int | None = None
    leave_one_out: bool = False  # then every cycle is in both of the lists below
    cycle_results: dict[str, str]  # each cycle's result_id
    training: list[str]
    verification: list[str]
    left_out: dict[str, str]  # cycles that do not count, and why
    m15: dict[str, Any] | None = None  # the keys that only the fit depends on
    elf_inflation: bool | None = None  # None without a truth
    algorithm: int = Field(default_factory=lambda: ALGORITHMS["evaluate"])

    @property
    def in_sample(self) -> bool:
        return self.training == self.verification and not self.leave_one_out

    def role_of(self, cycle: str) -> str:
        if self.in_sample:
            return "fitting and scoring"
        if self.leave_one_out:
            return "verification, and training for the others"
        return "training" if cycle in self.training else "verification"


class EvaluationRecord(BaseModel):
    format_version: int = FORMAT_VERSION
    result_id: str = Field(default_factory=new_id)
    started: datetime = Field(default_factory=now)
    flow_run_id: str | None
    request: Request
    study: dict[str, Any]  # the study file, with its defaults filled in
    answer: str = ""
    warnings: list[str] = []
    workers: list[WorkerRecord] = []  # that fitted methods on sampled columns
    seconds: dict[str, float] = {}
    versions: dict[str, str] = Field(default_factory=versions)
    checksums: dict[str, str | None] = {}


def read_evaluation(output: StudyOutput) -> EvaluationRecord | None:
    """The record of the outputs, if they are all there as they were written."""
    try:
        record = EvaluationRecord.model_validate_json((output.folder / PROVENANCE).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return record if record.checksums == checksums(output, result_files(record.request)) else None


def write_evaluation(output: StudyOutput, record: EvaluationRecord) -> None:
    """Call this last: it marks the outputs as complete."""
    complete = record.model_copy(
        update={"checksums": checksums(output, result_files(record.request))}
    )
    unused = {} if record.request.m15 else {"request": {"m15"}, "study": {"m15"}}
    text = complete.model_dump_json(indent=2, exclude=unused)
    write_text(output.folder / PROVENANCE, text + "\n")


def result_files(request: Request) -> list[str]:
    is_adaptive = any(registry.named(name).has_apply for name in request.methods)
    wanted = {
        LENGTHS: request.m15,
        ELF_FILE: ELF.name in request.methods,
        ADAPTIVE: is_adaptive,
        REGION_SCORES: request.regions,
    }
    return [*RESULTS, *(name for name in OPTIONAL_RESULTS if wanted[name])]


def remove_unwanted(output: StudyOutput, request: Request) -> None:
    """Results of earlier settings would pass for part of the new one."""
    for name in set(OPTIONAL_RESULTS) - set(result_files(request)):
        (output.folder / name).unlink(missing_ok=True)


def write_result(
    dataset: xr.Dataset,
    file: Path,
    title: str,
    record: EvaluationRecord,
    flavour: Flavour = "NETCDF4",
) -> None:
    results = json.dumps(record.request.cycle_results)
    write_netcdf(
        dataset.assign_attrs(cycle_results=results),
        file,
        title,
        record.started,
        record.result_id,
        flavour,
    )
