"""A study's output folder, and the names of its results."""

import re
from pathlib import Path
from typing import ClassVar

from ensloc.core.cycles import UNDATED
from ensloc.runtime.output import LOCALIZATION, MARKER, PROVENANCE, REPORT, SLURM_LOGS, OutputFolder
from ensloc.study.diagnoses.registry import DIAGNOSES
from ensloc.study.settings import Study
from ensloc.study.store.cycle import CycleStore

FIGURE = "summary.png"
ADAPTIVE = "adaptive.nc"  # only with methods that learn more than a factor
REGION_SCORES = "scores_by_region.csv"  # only with regions
TYPES = "observation_types.csv"  # only of observation files
RANKING = "scores.csv"
SCORES = (RANKING, "scores_by_cycle.csv", "scores_by_pair.csv", "scores_by_level.csv")
RESULTS = (REPORT, FIGURE, LOCALIZATION, *SCORES)
_OF_DIAGNOSES = [name for diagnosis in DIAGNOSES for name in diagnosis.result_files]
OPTIONAL_RESULTS = (*_OF_DIAGNOSES, ADAPTIVE, REGION_SCORES, TYPES)

_CYCLE_NAME = re.compile(rf"\d{{8}}T\d{{4}}|{UNDATED}")


class StudyOutput(OutputFolder):
    NOUN: ClassVar[str] = "study"
    NAMES: ClassVar[tuple[str, ...]] = (
        *RESULTS,
        *OPTIONAL_RESULTS,
        PROVENANCE,
        SLURM_LOGS,
        "cycles",
        MARKER,
    )

    def cycle(self, cycle: str) -> CycleStore:
        return CycleStore(self.folder / "cycles" / cycle)

    def cycles(self) -> list[str]:
        """Those that have a folder, in order of time."""
        names = [path.name for path in self.folder.glob("cycles/*/")]
        return sorted(name for name in names if _CYCLE_NAME.fullmatch(name))

    def _written_folders(self) -> list[Path]:
        cycles = [self.cycle(cycle).folder for cycle in self.cycles()]
        return [self.folder, *cycles, *(cycle / "attempts" for cycle in cycles)]


def output_of(study: Study) -> StudyOutput:
    return StudyOutput(study.resolve(study.output).resolve())
