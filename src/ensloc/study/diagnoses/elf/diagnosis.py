"""The ELF as a diagnosis. It is on for a study that has a truth."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ensloc.core.errors import InputError, listed, suggestion
from ensloc.export.result import HorizontalLengths
from ensloc.readers.files import stamp_of
from ensloc.readers.inventory import Inventory
from ensloc.readers.patterns import MatchedFile
from ensloc.readers.truth import NoTruthError, TruthError
from ensloc.study.diagnoses.elf.collect import collect_elf_sums, open_truth
from ensloc.study.diagnoses.elf.pool import PooledElf
from ensloc.study.diagnoses.elf.store import ELF_FILE, read_elf
from ensloc.study.diagnoses.inputs import CycleInput, EvaluationInput
from ensloc.study.diagnoses.interface import Diagnosis, Obstacle, Pooled
from ensloc.study.diagnoses.m15.pool import PooledLengths
from ensloc.study.settings import Study
from ensloc.study.store.records import InputFile, Lineage, StateDefinition


class ElfDiagnosis(Diagnosis):
    name = "elf"
    request_key = "elf_inflation"
    result_files = (ELF_FILE,)
    is_null_when_off = True

    def is_on(self, study: Study) -> bool:
        return study.input.truth is not None

    def stage_keys(self, study: Study, regions: list[dict[str, Any]]) -> dict[str, Any]:
        keys = study.elf.model_dump(mode="json", exclude={"inflation"})
        keys["regions"] = regions
        prefixed = {f"elf.{name}": value for name, value in keys.items()}
        return {"input.truth": study.input.truth, **prefixed}

    def request_value(self, study: Study) -> bool:
        return study.elf.inflation

    def check_study(self, study: Study, state: StateDefinition) -> None:
        for label in study.elf.errors:
            if label not in state.correlated:
                advice = suggestion(label, state.correlated)
                raise InputError(
                    f"{study.file}: elf.errors has {label!r}, which is not read. {advice}"
                )

    def check_cycle(
        self, study: Study, state: StateDefinition, read_inventory: Callable[[], Inventory]
    ) -> Obstacle | None:
        try:
            open_truth(study, state, read_inventory())
        except NoTruthError as error:
            return Obstacle(error, waiting="its truth is not there yet")
        except TruthError as error:
            return Obstacle(error)
        return None

    def why_outdated(self, study: Study, lineage: Lineage) -> str | None:
        for file in lineage.truth:
            path = study.resolve(file.name)
            if not path.exists():
                continue  # a truth that has been archived away outdates nothing
            current = InputFile.of(MatchedFile(path, file.name), stamp_of(path))
            if (current.size, current.modified) != (file.size, file.modified):
                return f"the truth changed: {file.name}"
        return None

    def collect(self, cycle: CycleInput, path: Path) -> dict[str, Any]:
        return {"truth": collect_elf_sums(cycle, path)}

    def pool(self, evaluation: EvaluationInput, earlier: Mapping[str, Pooled]) -> PooledElf:
        m15 = earlier.get("m15")
        return PooledElf(evaluation, m15.lengths if isinstance(m15, PooledLengths) else None)

    def provenance_settings(self, lineage: Lineage) -> dict[str, Any]:
        keys = lineage.settings
        return {name: keys[name] for name in keys if name.startswith(("input.truth", "elf."))}

    def provenance_rows(self, provenance: Mapping[str, Any]) -> dict[str, str]:
        if "truth" not in provenance:
            return {}
        return {"Truth": listed(file["path"] for file in provenance["truth"])}

    def horizontal_lengths(self, folder: Path, variables: Sequence[str]) -> HorizontalLengths:
        by_pair = read_elf(folder)["horizontal_length"].sel(variable=list(variables))
        on_itself = by_pair.sel(observed=by_pair["variable"])
        return HorizontalLengths(
            km=on_itself.median().to_numpy(),
            origin="The ELF",
            description="that of the taper nearest to the ELF: the variables' median",
        )
