"""Write a run's prior ensembles and their truth as CF files, with a study file for them."""

from datetime import datetime, timedelta
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from ruamel.yaml import YAML

from ensloc.core.arrays import Floats
from ensloc.runtime.atomic import replacing, write_text
from ensloc.runtime.netcdf import write_netcdf
from ensloc.twin.grids import SURFACE_PRESSURE, Globe, profile_levels, profiles
from ensloc.twin.stages.case import Case
from ensloc.twin.store.output import PRIORS, STUDY, ExperimentOutput
from ensloc.twin.store.runs import RunRecord

_FIRST_TIME = datetime(2001, 1, 1)  # only a label: the model's season stands still
_NAMES = {
    "T": ("air_temperature", "K"),
    "Q": ("specific_humidity", "kg kg-1"),
    "U": ("eastward_wind", "m s-1"),
    "V": ("northward_wind", "m s-1"),
    SURFACE_PRESSURE: ("surface_air_pressure", "hPa"),
}


def write_priors(case: Case, run: RunRecord, output: ExperimentOutput) -> list[str]:
    """Returns the files, relative to the output."""
    globe, study, data = (
        case.design.grid,
        output.folder / PRIORS / STUDY,
        output.folder / PRIORS / "data",
    )
    assert isinstance(globe, Globe)
    if not _is_written(data, run):  # or the study would find its input changed
        _write_data(case, globe, run, data)
    if not study.exists():  # the user may have changed it
        write_text(study, _study_text(case, globe))
    return [str(file.relative_to(output.folder)) for file in (study, *sorted(data.iterdir()))]


def _is_written(data: Path, run: RunRecord) -> bool:
    files = list(data.glob("*.nc"))
    if len(files) != 2 * len(run.prior_files):  # on a globe, each file holds one cycle
        return False
    with xr.open_dataset(files[0], engine="netcdf4") as stored:
        return bool(stored.attrs.get("result_id") == run.id)


def _write_data(case: Case, globe: Globe, run: RunRecord, folder: Path) -> None:
    hours = getattr(case.design.experiment.model, "hours", 12)
    with replacing(folder) as data:
        for cycle, states, truth in case.priors(run).read():
            time = _FIRST_TIME + timedelta(hours=hours * cycle)
            for name, dataset in (
                ("ensemble", _dataset(globe, states, time)),
                ("truth", _dataset(globe, truth[np.newaxis], time).isel(member=0, drop=True)),
            ):
                title = f"Synthetic {name} of the experiment {case.design.experiment.name}"
                write_netcdf(
                    dataset, data / f"{name}_{time:%Y%m%d%H}.nc", title, run.started, run.id
                )


def _dataset(globe: Globe, states: Floats, time: datetime) -> xr.Dataset:
    (variables, levels), dims = profile_levels(globe), ("member", "level", "column")
    arrays = {
        name: xr.Variable(dims, own)
        for name, own in zip(variables, profiles(globe, states, variables), strict=True)
    }
    level = xr.Variable("level", levels, {"standard_name": "air_pressure", "units": "hPa"})
    if SURFACE_PRESSURE in dict(globe.fields):
        arrays[SURFACE_PRESSURE] = xr.Variable(
            dims[::2], profiles(globe, states, [SURFACE_PRESSURE])[0][:, 0]
        )
        arrays["PTOP"] = xr.Variable(
            (), 0.0, {"long_name": "pressure at the model's top", "units": "hPa"}
        )
        terms = f"sigma: level ps: {SURFACE_PRESSURE} ptop: PTOP"
        level = xr.Variable(
            "level",
            levels / 1000,
            {"standard_name": "atmosphere_sigma_coordinate", "formula_terms": terms},
        )
    for name in set(arrays) & set(_NAMES):
        arrays[name].attrs = dict(zip(("standard_name", "units"), _NAMES[name], strict=True))
    level.attrs["positive"] = "down"
    member = xr.Variable(
        "member", np.arange(len(states), dtype=np.int32), {"standard_name": "realization"}
    )
    dataset = xr.Dataset(
        arrays, {"member": member, "level": level, "time": ((), time, {"standard_name": "time"})}
    )
    places = pd.MultiIndex.from_arrays(
        [globe.latitude, globe.longitude], names=["latitude", "longitude"]
    )
    if _is_regular(globe):
        dataset = dataset.assign_coords(
            xr.Coordinates.from_pandas_multiindex(places, "column")
        ).unstack("column")
    else:
        dataset = dataset.assign_coords(
            latitude=("column", globe.latitude), longitude=("column", globe.longitude)
        )
    for name, direction in (("latitude", "north"), ("longitude", "east")):
        dataset[name].attrs = {"standard_name": name, "units": f"degrees_{direction}"}
    return dataset


def _is_regular(globe: Globe) -> bool:
    return len(np.unique(globe.latitude)) * len(np.unique(globe.longitude)) == len(globe.latitude)


def _study_text(case: Case, globe: Globe) -> str:
    variables = profile_levels(globe)[0]
    errors = getattr(case.design.experiment.observations, "errors", {})
    keys = {
        "name": f"{case.design.experiment.name} priors",
        "output": "results",
        "input": {
            "path": "data/ensemble_{cycle}.nc",
            "truth": "data/truth_{cycle}.nc",
            "variables": variables,
        },
        "levels": "native",
        **({"domain": {"weights": "area"}} if _is_regular(globe) else {}),
        "sampling": {
            "size": max(case.members // 2, 4),
            "reference": "held-out" if case.members >= 8 else "full",
        },
        "elf": {"errors": {name: error for name, error in errors.items() if name in variables}},
    }
    writer, text = YAML(), StringIO()
    writer.dump(keys, text)
    return text.getvalue()
