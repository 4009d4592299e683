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
from ensloc.study.result import StudyResult, read_any_result
from ensloc.study.store.output import StudyOutput
from ensloc.twin.grids import Grid, Ring
from ensloc.twin.settings.experiment import Experiment
from ensloc.twin.settings.study_settings import StudySetting, read_study_setting, tuned_settings


@dataclass(frozen=True)
class StudyLocalization:
    identity: dict[str, Any]
    method: Method
    variables: list[str]
    levels: Levels
    vertical: dict[int, Floats]  # for each of the experiment's sizes, the study's nearest fit
    horizontal: xr.DataArray | None  # by distance in km, and 1 at 0; only an ELF has it


def read_study(
    experiment: Experiment, name: str, grid: Grid, observed_variables: Sequence[str]
) -> StudyLocalization | StudySetting:
    """The factor that the study has fitted to correlations, or else the setting of its trials."""
    choice = experiment.studies[name]
    output = StudyOutput(experiment.resolve(choice.output))
    result = read_any_result(output)
    if result is None:
        raise InputError(
            f"studies.{name}.output, {output.folder}, holds no finished study. "
            "Run that with `ensloc run` first."
        )
    method = registry.find(choice.method)
    method_name = method.name if method else choice.method.upper()
    # A factor is between levels, of which a ring has only one.
    with_factor = [] if choice.tuned or isinstance(grid, Ring) else result.methods_with_factor
    if method and method_name in with_factor:
        return _read_localization(experiment, name, result, method, observed_variables)
    settings = tuned_settings(result)
    if method_name in settings:
        key = f"studies.{name}"
        setting = settings[method_name]
        return read_study_setting(result, key, method_name, setting, grid, observed_variables)

    choices = list(dict.fromkeys([*with_factor, *settings]))
    remedies = [f"Choose from: {listed(choices, 30)}."] if choices else []
    if not settings:
        remedies.append("For tuned settings, run the study with `analysis: {system: dart}`.")
    elif method and method.parts:
        remedies.append("Or add it to the study's methods, and run that again.")
    lacking = "fixed factor or tuned setting" if with_factor else "tuned setting"
    raise InputError(
        f"studies.{name}.method is {choice.method.upper()}, of which the study has no {lacking}. "
        + " ".join(remedies)
    )


def _read_localization(
    experiment: Experiment,
    name: str,
    result: StudyResult,
    method: Method,
    observed_variables: Sequence[str],
) -> StudyLocalization:
    """Raises an InputError unless the factor acts on the observed variables."""
    variables = list(result.variables)
    if not set(variables) & set(observed_variables):
        raise InputError(
            f"studies.{name} has the variables {listed(variables)}, but those observed are "
            f"{listed(observed_variables)}. Label them alike, or observe one of them."
        )
    horizontal = None
    if isinstance(method.twin_recipe, ElfFromPriors):
        elf = xr.load_dataset(result.output.folder / ELF_FILE, engine="netcdf4")
        horizontal = _horizontal_factor(elf)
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
