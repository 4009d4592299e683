"""``adaptive.nc``: what the methods without a fixed factor have learnt, as plain arrays.

An array is called ``METHOD_SIZE_NAME``, and has dimensions of its own.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ensloc.methods.column_samples import Parameters
from ensloc.study.store.evaluation import EvaluationRecord, result_files, write_result
from ensloc.study.store.output import ADAPTIVE, StudyOutput


def write_fitted(
    output: StudyOutput, by_size: Mapping[int, Mapping[str, Parameters]], record: EvaluationRecord
) -> None:
    """``by_size`` holds each method's parameters. Without such a method, there is no file."""
    if ADAPTIVE not in result_files(record.request):
        return
    variables = {}
    for size, by_method in by_size.items():
        for method, parameters in by_method.items():
            for parameter, values in parameters.items():
                name = f"{method}_{size}_{parameter}"
                dims = [f"{name}_{axis}" for axis in range(values.ndim)]
                long_name = f"{parameter.replace('_', ' ')} of {method} for {size} members"
                variables[name] = xr.Variable(dims, _storable(values), {"long_name": long_name})
    title = f"Adaptive localization: {record.request.name}"
    write_result(xr.Dataset(variables), output.folder / ADAPTIVE, title, record)


def read_fitted(output: StudyOutput, method: str, size: int) -> Parameters:
    prefix = f"{method}_{size}_"
    with xr.open_dataset(output.folder / ADAPTIVE, engine="netcdf4", decode_cf=False) as stored:
        names = [name for name in map(str, stored) if name.startswith(prefix)]
        return {name.removeprefix(prefix): stored[name].to_numpy() for name in names}


def _storable(values: np.ndarray) -> np.ndarray:
    return values.astype(np.int32) if values.dtype.kind == "i" else values
