"""Read the localization that a finished study has fitted, for the key ``studies``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.methods import registry
from ensloc.methods.method import Method
from ensloc.methods.recipes import ElfFromPriors
from ensloc.runtime.output import LOCALIZATION
from ensloc.study.diagnoses.elf.store import ELF_FILE
from ensloc.study.store.evaluation import read_evaluation
from ensloc.study.store.output import StudyOutput
from ensloc.twin.settings.experiment import Experiment


@dataclass(frozen=True)
class StudyLocalization:
    identity: dict[str, Any]
    method: Method
    vertical: xr.DataArray  # as in the study's localization.nc
    horizontal: xr.DataArray | None  # by distance in km, and 1 at 0; only an ELF has it


def read_study_localization(
    experiment: Experiment, name: str, observed_variables: Sequence[str]
) -> StudyLocalization:
    """Raises an InputError unless the study has a factor that acts on the observed variables."""
    choice = experiment.studies[name]
    output = StudyOutput(experiment.resolve(choice.output))
    record = read_evaluation(output)
    if record is None:
        raise InputError(
            f"studies.{name}.output, {output.folder}, holds no finished study. "
            "Run that with `ensloc run` first."
        )
    factors = xr.load_dataset(output.folder / LOCALIZATION, engine="netcdf4")["localization"]
    method = registry.find(choice.method)
    stored_methods = factors["method_name"].values.tolist()
    if method is None or method.name not in stored_methods:
        raise InputError(
            f"studies.{name}.method is {choice.method.upper()}, of which the study has no fixed "
            f"factor. Choose from: {listed(stored_methods, 30)}."
        )
    variables = factors["variable"].values.tolist()
    if not set(variables) & set(observed_variables):
        raise InputError(
            f"studies.{name} has the variables {listed(variables)}, but those observed are "
            f"{listed(observed_variables)}. Label them alike, or observe one of them."
        )
    horizontal = None
    if isinstance(method.twin_recipe, ElfFromPriors):
        horizontal = _horizontal_factor(xr.load_dataset(output.folder / ELF_FILE, engine="netcdf4"))
    identity = {"study": record.result_id, "method": method.name}
    return StudyLocalization(identity, method, factors.sel(method_name=method.name), horizontal)


def _horizontal_factor(elf: xr.Dataset) -> xr.DataArray:
    """The mean over the variables of each one's function for itself, scaled to 1 at 0 km."""
    by_variable_pair = elf["horizontal"]
    by_variable = by_variable_pair.sel(observed=by_variable_pair["variable"])
    return (by_variable / by_variable.isel(distance=0)).mean("variable")
