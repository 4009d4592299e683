"""Write ``diagnosis.zarr``: the cycle's own optimal localization, and sums for M15 and the ELF."""

from typing import get_args

import xarray as xr

from ensloc.api.factors import eol, m15
from ensloc.core.statistics.example import self_correlations
from ensloc.methods.eol import Grouping
from ensloc.runtime.atomic import replacing
from ensloc.runtime.zarr_io import seal, write_dataset
from ensloc.study.diagnoses.elf.collect import store_elf_sums
from ensloc.study.diagnoses.m15.collect import store_moments
from ensloc.study.stage_names import Stage
from ensloc.study.stages.work import StageWork
from ensloc.study.store.records import Lineage

_EXAMPLE_SUBSAMPLES = 25  # as many as a figure can show


def diagnose(work: StageWork) -> Lineage:
    statistics = work.store.statistics()
    column = work.store.sample()["columns"].isel(column=0)
    drawn = statistics["subsample_members"][:_EXAMPLE_SUBSAMPLES]
    subsamples = column.sel(member=drawn).transpose("subsample", "variable", "slot", "level")
    dims = ("variable", "ref_level", "level")
    diagnosis = xr.Dataset(
        {f"eol_{grouping}": eol(statistics, grouping) for grouping in get_args(Grouping)}
        | {
            "m15": m15(statistics),
            "example_reference": (dims, self_correlations(column.to_numpy())),
            "example_subsamples": (("subsample", *dims), self_correlations(subsamples.to_numpy())),
        },
        attrs={"example_column": int(column["column"])},
    )
    with replacing(work.store.path(Stage.DIAGNOSE)) as path:
        write_dataset(diagnosis, path)
        if work.study.m15:
            store_moments(work, work.study.m15, path)
        lineage = work.finish(truth=store_elf_sums(work, path) if work.study.input.truth else [])
        seal(path, lineage)
    return lineage
