"""A cycle's ``provenance.json``: what made its result, and every attempt at it."""

import json
from typing import Any

from ensloc.runtime.atomic import write_text
from ensloc.runtime.provenance import FORMAT_VERSION, StageRecord
from ensloc.study.diagnoses.registry import diagnoses_collected
from ensloc.study.stage_names import InputKind, Stage
from ensloc.study.store.cycle import CycleStore
from ensloc.study.store.records import READING_KEYS, Attempt, InputFile, Lineage

_OPTIONAL_KEYS = ("regions", "sampling.columns", "sampling.size.")


def provenance_of(store: CycleStore) -> dict[str, Any]:
    """Put together from the records inside the results, so it cannot disagree with them."""
    lineage = store.lineage(Stage.DIAGNOSE)
    result = _result(lineage) if lineage else {"result_id": None}
    attempts = [_attempt(attempt) for attempt in store.attempts()]
    return {"format_version": FORMAT_VERSION, "cycle": store.cycle, **result, "attempts": attempts}


def write_provenance(store: CycleStore) -> None:
    """Write the file, unless it already says the same."""
    text = json.dumps(provenance_of(store), indent=2, ensure_ascii=False) + "\n"
    file = store.provenance_file
    if not file.is_file() or file.read_bytes() != text.encode():
        write_text(file, text)


def _result(lineage: Lineage) -> dict[str, Any]:
    last_stage = lineage.stages[Stage.DIAGNOSE]
    made = {
        "result_id": lineage.result_id,
        "flow_run_id": last_stage.flow_run_id,
        "versions": last_stage.versions,
    }
    if lineage.input_kind is InputKind.OBSERVATIONS:
        return made | _of_observations(lineage)
    return made | _of_ensemble(lineage)


def _of_observations(lineage: Lineage) -> dict[str, Any]:
    keys = lineage.settings
    return {
        "settings": {name: keys[name] for name in keys if name not in ("files", "algorithm")},
        "layout": lineage.layout,
        "observations": lineage.observations,
        "stages": {stage: _stage(record) for stage, record in lineage.stages.items()},
        "inputs": _files(lineage.inputs),
        "members": lineage.members,
    }


def _of_ensemble(lineage: Lineage) -> dict[str, Any]:
    derived = {
        label: variable.derivation
        for label, variable in lineage.state.variables.items()
        if variable.derivation
    }
    result: dict[str, Any] = {
        "settings": _settings(lineage),
        "layout": lineage.layout,
        "derived": derived,
        "grid": lineage.grid,
        "columns": lineage.columns,
        "stages": {stage: _stage(record) for stage, record in lineage.stages.items()},
        "inputs": _files(lineage.inputs),
    }
    if lineage.truth:
        result["truth"] = _files(lineage.truth)
    if lineage.networks:
        result["networks"] = [network.model_dump(mode="json") for network in lineage.networks]
    return result | {
        "members": lineage.members,
        "empty_members": lineage.empty_members,
        "identical_members": lineage.identical_members,
        "subsample_members": lineage.subsample_members,
    }


def _settings(lineage: Lineage) -> dict[str, Any]:
    keys = lineage.settings
    settings = {
        "variables": {label: variable.name for label, variable in lineage.state.variables.items()},
        "levels": keys["levels"],
        "native_levels": keys["native"],
        "sampling": {name: keys[f"sampling.{name}"] for name in ("size", "seed", "reference")},
        "input": {name: keys[f"input.{name}"] for name in READING_KEYS},
        "domain": keys["domain"],
    }
    settings |= {name: value for name, value in keys.items() if name.startswith(_OPTIONAL_KEYS)}
    diagnoses = diagnoses_collected(lineage.stages[Stage.DIAGNOSE].key)
    for diagnosis in sorted(diagnoses, key=lambda diagnosis: diagnosis.name):
        settings |= diagnosis.provenance_settings(lineage)
    return settings


def _stage(record: StageRecord) -> dict[str, Any]:
    summary = record.model_dump(mode="json", exclude={"key"})
    summary["algorithm"] = record.key["algorithm"]
    return summary


def _files(files: list[InputFile]) -> list[dict[str, Any]]:
    return [file.model_dump(mode="json", exclude={"name"}) for file in files]


def _attempt(attempt: Attempt) -> dict[str, Any]:
    for_planning = {"keys", "state", "lineage", "hopeless", "min_members"}
    summary = attempt.model_dump(mode="json", exclude=for_planning)
    summary["result_id"] = None
    if attempt.outcome == "done" and attempt.lineage:
        summary["result_id"] = attempt.lineage.result_id
    return summary
