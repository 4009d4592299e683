"""Write the study's NetCDF results, each with a record of where it came from."""

import json
from pathlib import Path

import xarray as xr

from ensloc.store.atomic import replacing
from ensloc.store.evaluation import EvaluationRecord
from ensloc.store.records import FORMAT_VERSION, versions


def write_result(dataset: xr.Dataset, file: Path, title: str, record: EvaluationRecord) -> None:
    described = dataset.assign_attrs(
        title=title,
        source=f"ensloc {versions()['ensloc']}",
        format_version=FORMAT_VERSION,
        result_id=record.result_id,
        cycle_results=json.dumps(record.request.cycle_results),
    )
    with replacing(file) as path:
        described.to_netcdf(path, engine="netcdf4")
