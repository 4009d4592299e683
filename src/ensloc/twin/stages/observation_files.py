"""Write a run's observations and prior H(x) as plain tables, with a study file for them."""

from pathlib import Path
from typing import Any, cast

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.readers.observations import UNKNOWN, VerticalKind, observation_table, write_plain_table
from ensloc.runtime.atomic import replacing, write_text
from ensloc.twin.grids import Globe, Ring
from ensloc.twin.interfaces import GlobeOperator, Operator
from ensloc.twin.stages.case import Case
from ensloc.twin.stages.observations import without_errors
from ensloc.twin.stages.prior_files import as_yaml, is_written, time_of
from ensloc.twin.store.output import PRIORS, ExperimentOutput
from ensloc.twin.store.runs import RunRecord


def write_observations(case: Case, run: RunRecord, output: ExperimentOutput) -> list[str]:
    """Write what is missing, and return all the files, relative to the output."""
    study_file = output.folder / PRIORS / "observations.yaml"
    folder = output.folder / PRIORS / "observations"
    if not is_written(folder, run, sum(1 for _ in case.store.priors(run))):
        _write_tables(case, run, folder)
    if not study_file.exists():  # the user may have changed it
        keys = {
            "name": f"{case.design.experiment.name} observations",
            "output": "observation-results",
            "input": {"path": "observations/observations_{cycle}.nc"},
            "analysis": {"system": "dart"},  # whose update the experiment's filter has
        }
        write_text(study_file, as_yaml(keys))
    files = [study_file, *sorted(folder.iterdir())]
    return [str(file.relative_to(output.folder)) for file in files]


def _write_tables(case: Case, run: RunRecord, folder: Path) -> None:
    operator = case.nature.operator
    grid = case.design.grid
    network = _on_globe(grid, operator) if isinstance(grid, Globe) else _on_ring(grid, operator)
    values = case.store.arrays(run.key["observations"])["values"]
    attributes = {
        "title": f"Synthetic observations of the experiment {case.design.experiment.name}",
        "result_id": run.id,
    }
    with replacing(folder) as new_folder:
        new_folder.mkdir()
        for cycle, states in case.store.priors(run):
            time = time_of(case, cycle)
            prior = without_errors(operator, states).reshape(len(states), -1).T
            table = observation_table(
                value=values[cycle].ravel(), prior=prior, time=np.datetime64(time), **network
            )
            write_plain_table(table, new_folder / f"observations_{time:%Y%m%d%H}.nc", attributes)


def _on_ring(ring: Ring, operator: Operator) -> dict[str, Any]:
    """The columns of a table that are the same in every cycle."""
    stations = np.asarray(operator.stations)
    return {
        "type_names": ["x"],
        "type": 0,
        "error": _errors(operator),
        "latitude": 0,
        "longitude": 360 * stations / ring.size,
        "ring_length": float(ring.size),
    }


def _on_globe(globe: Globe, operator: Operator) -> dict[str, Any]:
    """Likewise, by station and then by kind. Each lies on the level at which it is localized."""
    variables, levels = zip(*cast(GlobeOperator, operator).kinds, strict=True)
    type_names, types = np.unique(variables, return_inverse=True)
    is_in_the_state = np.isin(variables, [variable for variable, _ in globe.fields])
    channels = np.where(is_in_the_state, UNKNOWN, np.cumsum(~is_in_the_state))
    stations = len(operator.stations)
    columns = np.repeat(operator.stations, len(levels))
    return {
        "type_names": type_names.tolist(),
        "type": np.tile(types, stations),
        "error": _errors(operator),
        "latitude": np.asarray(globe.latitude)[columns],
        "longitude": np.asarray(globe.longitude)[columns],
        "vertical": np.tile(levels, stations),
        "vertical_kind": VerticalKind.PRESSURE,
        "station": columns,
        "channel": np.tile(channels, stations),
    }


def _errors(operator: Operator) -> Floats:
    return np.tile(np.sqrt(operator.error_variances), len(operator.stations))
