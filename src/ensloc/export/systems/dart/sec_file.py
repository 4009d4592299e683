"""DART's table of sampling error corrections.

Follows sampling_error_correction_mod.f90, and gen_sampling_err_table.f90, which can extend it.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.statistics.sec_table import sec_table
from ensloc.core.statistics.subsamples import SMALLEST_SIZE
from ensloc.export.header import ExportHeader, FileContent
from ensloc.runtime.netcdf import dimensionless

SEC_TABLE = "sampling_error_correction_table.nc"  # DART looks for this name
# Ours takes the place of DART's own, and so must have its sizes. With 3, α is not defined.
USUAL_SIZES = range(SMALLEST_SIZE, 201)

_SAMPLES = 10**8  # as many as DART draws for its own table
_LARGEST_SIZE = 10**6
# The usual sizes between these are interpolated, which is good to 0.001 and 18 times faster.
_INTEGRATED_SIZES = (4, 5, 6, 7, 9, 13, 20, 34, 60, 110, 200)


def sec_file(sizes: Iterable[int], header: ExportHeader) -> FileContent:
    """For the usual sizes and for these."""
    own_sizes = set(sizes)
    if any(not SMALLEST_SIZE <= size <= _LARGEST_SIZE for size in own_sizes):
        raise InputError(f"--sec-size must be from {SMALLEST_SIZE} to {_LARGEST_SIZE:,}.")

    def write(file: Path) -> None:
        content = header.netcdf(_tables(own_sizes), "Sampling error correction", "NETCDF3_CLASSIC")
        assert not isinstance(content, str), "a NetCDF file is no text"
        content(file)

    return write


def sizes_note(sizes: Iterable[int]) -> str:
    further = "".join(f", {size}" for size in sorted(set(sizes)) if size not in USUAL_SIZES)
    return (
        f"{SEC_TABLE} is for ens_size {USUAL_SIZES[0]} to {USUAL_SIZES[-1]}{further}. "
        "--sec-size adds another."
    )


def _tables(own_sizes: set[int]) -> xr.Dataset:
    """Laid out as DART's own file, with a row for each ensemble size."""
    sizes = sorted({*USUAL_SIZES, *own_sizes})
    rows = [_row(size) if size in own_sizes else _by_size()(np.log(size - 3)) for size in sizes]
    true_mean, alpha, share = np.swapaxes(rows, 0, 1)
    count = np.round(_SAMPLES * share).astype(np.int32)
    dims = ("ens_sizes", "bins")
    arrays = {
        "count": dimensionless(dims, count, "samples expected in the bin"),
        "true_corr_mean": dimensionless(dims, true_mean, "mean true correlation in the bin"),
        "alpha": dimensionless(dims, alpha, "factor on that correlation"),
    }
    coordinates = {"ens_sizes": np.array(sizes, dtype=np.int32)}
    tables = xr.Dataset(arrays, coordinates, {"num_samples": np.int32(_SAMPLES)})
    tables.encoding["unlimited_dims"] = ["ens_sizes"]
    return tables


def _row(size: int) -> Floats:
    table = sec_table(size)
    return np.array([table.true_mean, table.alpha, table.share])


@cache
def _by_size() -> CubicSpline:
    """A row as a function of ln(size − 3), in which it is smooth."""
    rows = [_row(size) for size in _INTEGRATED_SIZES]
    return CubicSpline(np.log(np.subtract(_INTEGRATED_SIZES, 3)), rows)
