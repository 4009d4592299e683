"""What each stage's result depends on, beyond the results of the stages before it."""

from collections.abc import Mapping
from typing import Any

from ensloc.readers.mask import mask_stamp
from ensloc.stage_names import Stage
from ensloc.statistics.subsamples import subsample_size
from ensloc.store.records import READING_KEYS, Basis, Lineage
from ensloc.study.m15 import FIT_KEYS
from ensloc.study.settings import Study

Keys = dict[Stage, dict[str, Any]]

# Raise a stage's number when a change to the code changes its result.
ALGORITHMS = dict.fromkeys(Stage, 1)


def stage_keys(study: Study, basis: Basis, files: str) -> Keys:
    """The keys hold plain JSON values, so they compare equal to stored ones."""
    reading = {name: basis.request[name] for name in READING_KEYS}
    sampling = study.sampling
    keys: Keys = {
        Stage.INGEST: {
            "files": files,
            "input.variables": [[label, v.name] for label, v in basis.variables.items()],
            **{f"input.{name}": value for name, value in reading.items()},
            "domain": basis.request["domain"],
        },
        Stage.INTERPOLATE: {"levels": list(basis.levels.pressures), "native": basis.levels.native},
        Stage.SUBSAMPLE: {
            "sampling.size": subsample_size(
                study.size_for(basis.members), basis.members, "sampling.size"
            ),
            "sampling.seed": sampling.seed,
        },
        Stage.CORRELATE: {"sampling.reference": sampling.reference},
        Stage.DIAGNOSE: _moment_keys(study),
    }
    return {stage: key | {"algorithm": ALGORITHMS[stage]} for stage, key in keys.items()}


def has_moments(key: Mapping[str, Any]) -> bool:
    """Whether the diagnosis with this key sums M15's moments."""
    return "m15.pairs" in key


def _moment_keys(study: Study) -> dict[str, Any]:
    if not study.m15:
        return {}
    keys = study.m15.model_dump(mode="json", exclude=FIT_KEYS)
    for name, region in study.regions.items():
        if region.mask:
            stamp = mask_stamp(region.mask, f"m15.regions.{name}.mask")
            keys["regions"][name]["mask"]["stamp"] = list(stamp)
    # A list, because the moments are stored in this order.
    keys["regions"] = [{"name": name} | region for name, region in keys["regions"].items()]
    return {f"m15.{name}": value for name, value in keys.items()}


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
