"""Read the localization that a finished study has fitted, for the key ``studies``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, listed
from ensloc.core.vertical import Levels
from ensloc.methods import registry
from ensloc.methods.method import Method
from ensloc.methods.recipes import ElfFromPriors
from ensloc.study.diagnoses.elf.store import ELF_FILE
from ensloc.study.result import read_result
from ensloc.study.store.output import StudyOutput
from ensloc.twin.settings.experiment import Experiment


@dataclass(frozen=True)
class StudyLocalization:
    identity: dict[str, Any]
    method: Method
    variables: list[str]
    levels: Levels
    vertical: dict[int, Floats]  # for each of the experiment's sizes, the study's nearest fit
    horizontal: xr.DataArray | None  # by distance in km, and 1 at 0; only an ELF has it


def read_study_localization(
    experiment: Experiment, name: str, observed_variables: Sequence[str]
) -> StudyLocalization:
    """Raises an InputError unless the study has a factor that acts on the observed variables."""
    choice = experiment.studies[name]
    output = StudyOutput(experiment.resolve(choice.output))
    result = read_result(output)
    if result is None:
        raise InputError(
            f"studies.{name}.output, {output.folder}, holds no finished study. "
            "Run that with `ensloc run` first."
        )
    method = registry.find(choice.method)
    stored_methods = result.methods_with_factor
    if method is None or method.name not in stored_methods:
        raise InputError(
            f"studies.{name}.method is {choice.method.upper()}, of which the study has no fixed "
            f"factor. Choose from: {listed(stored_methods, 30)}."
        )
    variables = list(result.variables)
    if not set(variables) & set(observed_variables):
        raise InputError(
            f"studies.{name} has the variables {listed(variables)}, but those observed are "
            f"{listed(observed_variables)}. Label them alike, or observe one of them."
        )
    horizontal = None
    if isinstance(method.twin_recipe, ElfFromPriors):
        horizontal = _horizontal_factor(xr.load_dataset(output.folder / ELF_FILE, engine="netcdf4"))
    vertical = {
        members: result.for_nearest_size(members).stored_factor(method.name)
        for members in experiment.members
    }
    identity = {"study": result.record.result_id, "method": method.name}
    return StudyLocalization(identity, method, variables, result.levels, vertical, horizontal)


def _horizontal_factor(elf: xr.Dataset) -> xr.DataArray:
    """The mean over the variables of each one's function for itself, scaled to 1 at 0 km."""
    by_variable_pair = elf["horizontal"]
    by_variable = by_variable_pair.sel(observed=by_variable_pair["variable"])
    return (by_variable / by_variable.isel(distance=0)).mean("variable")
