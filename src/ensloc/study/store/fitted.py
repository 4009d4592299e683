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
    if ADAPTIVE not in result_files(record.request):
        return
    arrays = {
        f"{method}_{size}_{name}": (
            values,
            f"{name.replace('_', ' ')} of {method} for {size} members",
        )
        for size, methods in by_size.items()
        for method, parameters in methods.items()
        for name, values in parameters.items()
    }
    variables = {
        name: (
            [f"{name}_{axis}" for axis in range(values.ndim)],
            _storable(values),
            {"long_name": words},
        )
        for name, (values, words) in arrays.items()
    }
    write_result(
        xr.Dataset(variables),
        output.folder / ADAPTIVE,
        f"Adaptive localization: {record.request.name}",
        record,
    )


def read_fitted(output: StudyOutput, method: str, size: int) -> Parameters:
    prefix = f"{method}_{size}_"
    with xr.open_dataset(output.folder / ADAPTIVE, engine="netcdf4", decode_cf=False) as stored:
        names = [name for name in map(str, stored) if name.startswith(prefix)]
        return {name.removeprefix(prefix): stored[name].to_numpy() for name in names}


def _storable(values: np.ndarray) -> np.ndarray:
    return values.astype(np.int32) if values.dtype.kind == "i" else values
