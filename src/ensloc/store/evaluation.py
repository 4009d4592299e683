"""The study's own ``provenance.json``: which cycle results its outputs came from."""

from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field
from xxhash import xxh3_128_hexdigest

from ensloc.store.atomic import write_text
from ensloc.store.output import LENGTHS, PROVENANCE, RESULTS, Output
from ensloc.store.records import FORMAT_VERSION, new_id, now, versions


class Request(BaseModel):
    """All that the study's outputs depend on."""

    name: str
    methods: list[str]
    cycle_results: dict[str, str]  # each cycle's result_id
    training: list[str]
    verification: list[str]
    left_out: dict[str, str]  # cycles that do not count, and why
    m15: dict[str, Any] | None = None  # the keys that only the fit depends on
    algorithm: int = 1

    @property
    def in_sample(self) -> bool:
        return self.training == self.verification

    def role_of(self, cycle: str) -> str:
        if self.in_sample:
            return "fitting and scoring"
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
    seconds: dict[str, float] = {}
    versions: dict[str, str] = Field(default_factory=versions)
    checksums: dict[str, str | None] = {}


def read_evaluation(output: Output) -> EvaluationRecord | None:
    """The record of the outputs, if they are all there as they were written."""
    try:
        record = EvaluationRecord.model_validate_json((output.folder / PROVENANCE).read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return record if record.checksums == _checksums(output.folder, record.request) else None


def write_evaluation(output: Output, record: EvaluationRecord) -> None:
    """Call this last: it marks the outputs as complete."""
    complete = record.model_copy(update={"checksums": _checksums(output.folder, record.request)})
    unused = {} if record.request.m15 else {"request": {"m15"}, "study": {"m15"}}
    text = complete.model_dump_json(indent=2, exclude=unused)
    write_text(output.folder / PROVENANCE, text + "\n")


def _checksums(folder: Path, request: Request) -> dict[str, str | None]:
    files = (folder / name for name in [*RESULTS, *([LENGTHS] if request.m15 else [])])
    return {f.name: xxh3_128_hexdigest(f.read_bytes()) if f.is_file() else None for f in files}
