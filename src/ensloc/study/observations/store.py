"""A cycle's sample of observations, as its ``diagnosis.zarr`` holds it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.readers.observations import ObservationTable
from ensloc.readers.observations.table import COLUMNS
from ensloc.runtime.zarr_io import read_dataset, write_dataset
from ensloc.study.observations.census import Census
from ensloc.study.observations.sampling import ObservationSample, SampledPatch

# Each array is a file to open, so the columns share two.
_REALS = ("value", "error", "latitude", "longitude", "vertical")
_INTEGERS = tuple(name for name in COLUMNS if name not in (*_REALS, "prior"))


def write_observations(path: Path, sample: ObservationSample) -> None:
    """The patches' rows follow each other, and those of the map come last."""
    on_map = sample.on_map
    tables = [*(patch.table for patch in sample.patches), on_map]
    columns = {name: np.concatenate([getattr(table, name) for table in tables]) for name in COLUMNS}
    block = np.concatenate([*(patch.block for patch in sample.patches), np.full(len(on_map), -1)])
    integers = [columns[name].astype(np.int64) for name in _INTEGERS]
    dataset = xr.Dataset(
        {
            "reals": (("real", "observation"), [columns[name] for name in _REALS]),
            "integers": (("integer", "observation"), [*integers, block]),
            "prior": (("observation", "member"), columns["prior"]),
        },
        attrs={
            "reals": list(_REALS),
            "integers": [*_INTEGERS, "block"],
            "type_names": list(on_map.type_names),
            "file_format": on_map.file_format,
            "ring_length": on_map.ring_length or 0,
            "hours": sample.hours,
            "census": sample.census.as_json(),
            "patch_sizes": [len(patch.table) for patch in sample.patches],
            "patch_analyses": [patch.analysis for patch in sample.patches],
            "patch_radii": [str(patch.radius) for patch in sample.patches],  # JSON has no infinity
        },
    )
    write_dataset(dataset, path)


def read_observations_sample(path: Path) -> ObservationSample:
    stored = read_dataset(path)
    attributes = stored.attrs
    columns = dict(zip(attributes["reals"], stored["reals"].values, strict=True))
    columns |= dict(zip(attributes["integers"], stored["integers"].values, strict=True))
    block = columns.pop("block")
    table = ObservationTable(
        type_names=tuple(attributes["type_names"]),
        prior=stored["prior"].values,
        file_format=attributes["file_format"],
        ring_length=attributes["ring_length"] or None,
        **columns,
    )
    table = replace(table, time=table.time.astype("datetime64[s]"))

    patches = []
    start = 0
    described = (attributes[f"patch_{name}"] for name in ("sizes", "analyses", "radii"))
    for size, analysis, radius in zip(*described, strict=True):
        rows = slice(start, start + size)
        patches.append(SampledPatch(table.rows(rows), block[rows], analysis, float(radius)))
        start += size
    census = Census.from_json(attributes["census"])
    return ObservationSample(census, patches, table.rows(slice(start, None)), attributes["hours"])
