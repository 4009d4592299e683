"""M15's lengths as a diagnosis."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ensloc.core.errors import listed
from ensloc.export.result import HorizontalLengths
from ensloc.study.diagnoses.inputs import CycleInput, EvaluationInput
from ensloc.study.diagnoses.interface import Diagnosis, Pooled, TerminalTable
from ensloc.study.diagnoses.m15.collect import collect_moments
from ensloc.study.diagnoses.m15.pool import PooledLengths
from ensloc.study.diagnoses.m15.settings import FIT_KEYS, M15Keys
from ensloc.study.diagnoses.m15.store import LENGTHS_FILE, read_lengths
from ensloc.study.diagnoses.m15.wording import terminal_table
from ensloc.study.settings import Study
from ensloc.study.store.records import StateDefinition

_USUAL_CLASSES = 60
_BYTES_PER_LEVEL_PAIR = 24  # six moments in float64, of one triangle


class M15Diagnosis(Diagnosis):
    name = "m15"
    request_key = "m15"
    result_files = (LENGTHS_FILE,)

    def is_on(self, study: Study) -> bool:
        return study.m15 is not None

    def stage_keys(self, study: Study, regions: list[dict[str, Any]]) -> dict[str, Any]:
        keys = _options(study).model_dump(mode="json", exclude=FIT_KEYS)
        keys["regions"] = regions
        return {f"m15.{name}": value for name, value in keys.items()}

    def request_value(self, study: Study) -> dict[str, Any]:
        return _options(study).model_dump(include=FIT_KEYS)

    def disk_bytes(self, study: Study, state: StateDefinition) -> float:
        regions = 1 + len(study.resolved_regions)
        classes: float = min(_USUAL_CLASSES, state.columns**0.5)
        matrices = len(state.variables) * regions * _options(study).repeats * classes
        return matrices * len(state.vertical) ** 2 * _BYTES_PER_LEVEL_PAIR

    def collect(self, cycle: CycleInput, path: Path) -> dict[str, Any]:
        collect_moments(cycle, _options(cycle.study), path)
        return {}

    def pool(self, evaluation: EvaluationInput, earlier: Mapping[str, Pooled]) -> PooledLengths:
        return PooledLengths(evaluation, _options(evaluation.study))

    def provenance_rows(self, provenance: Mapping[str, Any]) -> dict[str, str]:
        keys = provenance["settings"].get(self.name)
        if keys is None:
            return {}
        regions = listed(region["name"] for region in keys["regions"])
        return {
            "M15": f"{keys['repeats']} × {keys['pairs']:,} pairs a class, seed {keys['seed']}, "
            f"threshold {keys['threshold']:g}; regions: {regions}"
        }

    def terminal_output(self, folder: Path) -> list[str | TerminalTable]:
        return [terminal_table(read_lengths(folder))]

    def horizontal_lengths(self, folder: Path, variables: Sequence[str]) -> HorizontalLengths:
        lengths = read_lengths(folder)
        by_variable = lengths["horizontal_length"].sel(variable=list(variables))
        return HorizontalLengths(
            km=by_variable.to_pandas().median().to_numpy(),
            origin="M15",
            description="M15's median over the variables",
            members=int(lengths.attrs["target_size"]),
            members_key="m15.target_size",
        )


def _options(study: Study) -> M15Keys:
    assert study.m15, "a diagnosis is asked only while it is on"
    return study.m15
