"""A finished study, as export reads it: from its output alone, with no input and no server."""

from functools import cached_property

import numpy as np
import xarray as xr

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.cycles import readable
from ensloc.core.errors import InputError, counted, listed
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.export.folds import Folds
from ensloc.methods import registry
from ensloc.methods.elf.variants import ELF
from ensloc.runtime.output import LOCALIZATION
from ensloc.study.diagnoses.elf.store import read_elf
from ensloc.study.diagnoses.m15.diagnosis import M15Diagnosis
from ensloc.study.diagnoses.m15.store import read_lengths
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.evaluation import EvaluationRecord, read_evaluation
from ensloc.study.store.output import StudyOutput, output_of
from ensloc.study.store.scores import read_ranking


class Source:
    """The result for one ensemble size."""

    def __init__(self, output: StudyOutput, record: EvaluationRecord, folds: Folds) -> None:
        self.output, self.record, self.folds = output, record, folds
        self.request, self.size, self.levels = record.request, folds.size, folds.training.levels
        with xr.open_dataset(output.folder / LOCALIZATION, engine="netcdf4") as stored:
            labels, units = (stored[name].values for name in ("variable", "variable_units"))
            self.variables: dict[str, str] = dict(zip(labels, units, strict=True))
            self._stored_methods = set(stored["method_name"].values)

    @cached_property
    def has_data(self) -> Booleans:
        """By level."""
        return np.asarray(np.einsum("vlvl->l", self.folds.training.count) > 0)

    @cached_property
    def ranking(self) -> list[str]:
        """The study's methods, the best first."""
        for_this_size = self.request.model_copy(update={"sizes": [self.size]})
        return [score.method for score in read_ranking(self.output, for_this_size)]

    @cached_property
    def lengths(self) -> xr.Dataset | None:
        is_on = M15Diagnosis().is_requested(self.request)
        return read_lengths(self.output.folder) if is_on else None

    @cached_property
    def elf(self) -> xr.Dataset | None:
        return read_elf(self.output.folder) if ELF.name in self.request.methods else None

    def factor(self, method: str, sums: Sums) -> Floats:
        """Fitted on these sums. A method that needs more than sums stays as the study fitted it."""
        is_stored = sums is self.folds.training and method in self._stored_methods
        if registry.named(method).needs_sums and not is_stored:
            return np.broadcast_to(
                registry.named(method).fit_to_sums(sums).factor, sums.count.shape
            )
        with xr.open_dataset(self.output.folder / LOCALIZATION, engine="netcdf4") as stored:
            own = stored["localization"].sel(method_name=method)
            return (own.sel(size=self.size) if "size" in own.dims else own).to_numpy()

    def scored_on(self, method: str) -> str:
        request = self.request
        if request.in_sample:
            return "in-sample, on the study's only cycle"
        if request.leave_one_out and not registry.named(method).needs_sums:
            return f"in-sample, since export cannot refit {method} without each cycle"
        cycles = counted(len(request.verification), "independent cycle")
        return f"verified on {cycles}" + ", each left out in turn" * request.leave_one_out


def open_source(study: Study, size: int | None) -> Source:
    output = output_of(study)
    remedy = f"`ensloc run {study.file}` finishes it, and `ensloc status` says what is missing."
    if (record := read_evaluation(output)) is None:
        raise InputError(f"The study is not finished: {output.folder} holds no result. {remedy}")
    request = record.request
    for cycle, result_id in request.cycle_results.items():
        if not _still_holds(output, cycle, result_id):
            raise InputError(
                f"The study is not finished: cycle {readable(cycle)} has changed since it was "
                f"scored. {remedy}"
            )
    if (size := request.sizes[0] if size is None else size) not in request.sizes:
        raise InputError(
            f"The study did not fit for {size} members. Choose --size from "
            f"{listed(sorted(request.sizes))}, or add {size} to sampling.size and run it again."
        )
    with xr.open_dataset(output.folder / LOCALIZATION, engine="netcdf4") as stored:
        levels = Levels.from_labels(stored["level"])
    return Source(output, record, Folds.read(output, request, size, levels))


def changed_keys(study: Study, record: EvaluationRecord) -> list[str]:
    """Those that shape a result, and that the study file has changed since."""
    now = study.model_dump(mode="json")
    keys: tuple[str, ...] = ("levels", "domain", "sampling", "verify", "window", "methods", "m15")
    keys += ("elf",) * (ELF.name in record.request.methods)
    return [key for key in keys if now[key] != record.study.get(key)]


def _still_holds(output: StudyOutput, cycle: str, result_id: str) -> bool:
    store = output.cycle(cycle)
    result, sums = store.lineage(Stage.DIAGNOSE), store.lineage(Stage.CORRELATE)
    if result is None or sums is None:
        return False
    is_same = (result.result_id, result.stages[Stage.CORRELATE].id) == (result_id, sums.result_id)
    return is_same and store.is_intact(Stage.CORRELATE)
