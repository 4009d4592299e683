"""What each stage's result depends on, beyond the results of the stages before it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ensloc.core.algorithms import ALGORITHMS
from ensloc.readers.mask import mask_stamp
from ensloc.study.diagnoses.registry import diagnoses_collected, diagnoses_of
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import READING_KEYS, Lineage, StateDefinition

Keys = dict[Stage, dict[str, Any]]

# Bounds on a cycle's sample of whole columns.
_SAMPLE_BYTES, _SAMPLE_CORRELATIONS, _SAMPLE_COLUMNS = 128 * 2**20, 10**8, 10_000


def stage_keys(study: Study, state: StateDefinition, files: str) -> Keys:
    """The keys hold plain JSON values, so they compare equal to stored ones."""
    reading = {name: state.request[name] for name in READING_KEYS}
    sampling, (size, *further) = study.sampling, study.sizes_for(state.members)
    keys: Keys = {
        Stage.INGEST: {
            "files": files,
            "input.variables": [[label, v.name] for label, v in state.variables.items()],
            **{f"input.{name}": value for name, value in reading.items()},
            "domain": state.request["domain"],
        },
        Stage.INTERPOLATE: {"levels": list(state.levels.pressures), "native": state.levels.native},
        Stage.SUBSAMPLE: {
            "sampling.size": size,
            "sampling.seed": sampling.seed,
        },
        Stage.CORRELATE: {
            "sampling.reference": sampling.reference,
            # These are there only if wanted, so a result that has more is still up to date.
            **{f"sampling.size.{each}": True for each in further},
            **({"sampling.columns": _sampled_columns(study, state)} if study.needs_columns else {}),
            **({"regions": _region_keys(study)} if study.resolved_regions else {}),
        },
        Stage.DIAGNOSE: _diagnosis_keys(study),
    }
    return {stage: key | {"algorithm": ALGORITHMS[stage]} for stage, key in keys.items()}


def reads_ensemble(key: Mapping[str, Any]) -> bool:
    """Whether the diagnose stage with this key goes back to the ensemble."""
    return bool(diagnoses_collected(key))


def _sampled_columns(study: Study, state: StateDefinition) -> int:
    points = len(state.correlated) * len(state.levels.pressures)
    itemsize = max(np.dtype(state.variables[label].dtype).itemsize for label in state.correlated)
    fitting = (
        _SAMPLE_BYTES // (state.members * points * itemsize),
        _SAMPLE_CORRELATIONS // points**2,
    )
    return study.sampling.columns or max(min(*fitting, _SAMPLE_COLUMNS), 1)


def _region_keys(study: Study) -> list[dict[str, Any]]:
    """A list, because the regions' results are stored in this order."""
    keys: list[dict[str, Any]] = []
    for name, region in study.resolved_regions.items():
        keys.append({"name": name} | region.model_dump(mode="json", exclude_none=True))
        if region.mask:  # by its name, since the study's folder may move
            stamp = mask_stamp(region.mask, f"{study.region_key(name)}.mask")
            keys[-1]["mask"] |= {"path": Path(region.mask.path).name, "stamp": list(stamp)}
    return keys


def _diagnosis_keys(study: Study) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for diagnosis in diagnoses_of(study):
        keys |= diagnosis.stage_keys(study, _region_keys(study))
    return keys


def changed_keys(lineage: Lineage, wanted: Keys) -> list[str]:
    """The names of what has changed since this result was made, earliest stage first."""
    return [
        name
        for stage, record in lineage.stages.items()
        for name, value in wanted[stage].items()
        if record.key.get(name) != value
    ]


def changed_settings(lineage: Lineage, wanted: Keys) -> list[str]:
    """The changes that keep a result from being pooled with others."""
    return [name for name in changed_keys(lineage, wanted) if name not in ("files", "algorithm")]
