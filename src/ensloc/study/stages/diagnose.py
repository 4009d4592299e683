"""Write ``diagnosis.zarr``: the cycle's own optimal localization, and each diagnosis' group."""

from pathlib import Path
from typing import Any, get_args

import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.statistics.example import self_correlations
from ensloc.core.statistics.sums import PAIR_DIMS, Sums
from ensloc.methods.eol import Grouping, optimal_factor
from ensloc.methods.m15.vertical import raw_m15
from ensloc.runtime.atomic import replacing
from ensloc.runtime.zarr_io import seal, write_dataset
from ensloc.study.diagnoses.inputs import CycleInput
from ensloc.study.diagnoses.registry import diagnoses_of
from ensloc.study.stage_names import Stage
from ensloc.study.stages.regions import region_masks
from ensloc.study.stages.work import StageWork
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import Lineage

_EXAMPLE_SUBSAMPLES = 25  # as many as a figure can show


def diagnose(work: StageWork) -> Lineage:
    statistics = work.store.statistics()
    column = work.store.sample()["columns"].isel(column=0)
    arrays = _optimal_factors(statistics) | _example_correlations(statistics, column)
    dataset = xr.Dataset(arrays, attrs={"example_column": int(column["column"])})
    with replacing(work.store.path(Stage.DIAGNOSE)) as path:
        write_dataset(dataset, path)
        lineage = work.finish(**_collect(work, path))
        seal(path, lineage)
    return lineage


def _optimal_factors(statistics: xr.Dataset) -> dict[str, Any]:
    """What ``ensloc.eol`` and ``ensloc.m15`` give for this cycle alone."""
    sums = Sums.from_dataset(statistics)
    coords = {dim: statistics[dim].variable for dim in PAIR_DIMS}

    def labelled(factor: Floats, long_name: str) -> xr.DataArray:
        return xr.DataArray(factor, coords, PAIR_DIMS, attrs={"long_name": long_name, "units": "1"})

    factors = {}
    for grouping in get_args(Grouping):
        factor = optimal_factor(sums, grouping)
        factors[f"eol_{grouping}"] = labelled(factor, "empirical optimal localization")
    factors["m15"] = labelled(raw_m15(sums), "raw M15 localization")
    return factors


def _example_correlations(statistics: xr.Dataset, column: xr.DataArray) -> dict[str, Any]:
    """The self-correlations in one column, of all members and of the first subsamples."""
    drawn = statistics["subsample_members"][:_EXAMPLE_SUBSAMPLES]
    subsamples = column.sel(member=drawn).transpose("subsample", "variable", "slot", "level")
    dims = ("variable", "ref_level", "level")
    return {
        "example_reference": (dims, self_correlations(column.to_numpy())),
        "example_subsamples": (("subsample", *dims), self_correlations(subsamples.to_numpy())),
    }


def _collect(work: StageWork, path: Path) -> dict[str, Any]:
    """Let each diagnosis add its group. Returns the facts that they add to the lineage."""
    diagnoses = diagnoses_of(work.study)
    if not diagnoses:
        return {}  # and the ensemble may be gone
    ensemble = EnsembleStore(work.store.path(Stage.INTERPOLATE), work.state.correlated)
    cycle = CycleInput(
        study=work.study,
        state=work.state,
        lineage=work.lineage,
        store=work.store,
        regions=region_masks(work, ensemble),
        map=work.map,
    )
    facts: dict[str, Any] = {}
    for diagnosis in diagnoses:
        facts |= diagnosis.collect(cycle, path)
    return facts
