"""A cycle's ``provenance.json``: what made its result, and every attempt at it."""

import json
from typing import Any

from ensloc.runtime.atomic import write_text
from ensloc.runtime.provenance import FORMAT_VERSION
from ensloc.study.diagnoses.registry import diagnoses_collected
from ensloc.study.stage_names import Stage
from ensloc.study.store.cycle import CycleStore
from ensloc.study.store.records import READING_KEYS, Attempt, Lineage

_OPTIONAL = ("regions", "sampling.columns", "sampling.size.")


def provenance_of(store: CycleStore) -> dict[str, Any]:
    """Put together from the records inside the results, so it cannot disagree with them."""
    lineage = store.lineage(Stage.DIAGNOSE)
    return {
        "format_version": FORMAT_VERSION,
        "cycle": store.cycle,
        **(_result(lineage) if lineage else {"result_id": None}),
        "attempts": [_attempt(attempt) for attempt in store.attempts()],
    }


def write_provenance(store: CycleStore) -> None:
    """Write the file, unless it already says the same."""
    text = json.dumps(provenance_of(store), indent=2, ensure_ascii=False) + "\n"
    file = store.provenance_file
    if not file.is_file() or file.read_bytes() != text.encode():
        write_text(file, text)


def _result(lineage: Lineage) -> dict[str, Any]:
    last = lineage.stages[Stage.DIAGNOSE]
    keys = lineage.settings
    stages = {
        stage: record.model_dump(mode="json", exclude={"key"})
        | {"algorithm": record.key["algorithm"]}
        for stage, record in lineage.stages.items()
    }
    of_diagnoses: dict[str, Any] = {}
    for diagnosis in sorted(diagnoses_collected(last.key), key=lambda diagnosis: diagnosis.name):
        of_diagnoses |= diagnosis.provenance_settings(lineage)
    return {
        "result_id": lineage.result_id,
        "flow_run_id": last.flow_run_id,
        "versions": last.versions,
        "settings": {
            "variables": {label: v.name for label, v in lineage.state.variables.items()},
            "levels": keys["levels"],
            "native_levels": keys["native"],
            "sampling": {name: keys[f"sampling.{name}"] for name in ("size", "seed", "reference")},
            "input": {name: keys[f"input.{name}"] for name in READING_KEYS},
            "domain": keys["domain"],
            **{name: keys[name] for name in keys if name.startswith(_OPTIONAL)},
            **of_diagnoses,
        },
        "layout": lineage.layout,
        "derived": {
            label: v.derivation for label, v in lineage.state.variables.items() if v.derivation
        },
        "grid": lineage.grid,
        "columns": lineage.columns,
        "stages": stages,
        "inputs": [file.model_dump(mode="json", exclude={"name"}) for file in lineage.inputs],
        **(
            {"truth": [file.model_dump(mode="json", exclude={"name"}) for file in lineage.truth]}
            if lineage.truth
            else {}
        ),
        "members": lineage.members,
        "empty_members": lineage.empty_members,
        "identical_members": lineage.identical_members,
        "subsample_members": lineage.subsample_members,
    }


def _attempt(attempt: Attempt) -> dict[str, Any]:
    summary = attempt.model_dump(
        mode="json", exclude={"keys", "state", "lineage", "hopeless", "min_members"}
    )
    made = attempt.lineage if attempt.outcome == "done" else None
    return summary | {"result_id": made and made.result_id}
