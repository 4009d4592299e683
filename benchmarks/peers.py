"""What a careful scientist would write without ensloc. They make only the EOL's two sums."""

import warnings
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from metpy.interpolate import log_interpolate_1d
from threadpoolctl import threadpool_limits
from workload import LEVELS, VARIABLES

_COLUMNS_AT_ONCE = 500


def corrcoef_loop(columns: np.ndarray, subsamples: np.ndarray) -> np.ndarray:
    """ΣrR and Σr² from `columns[column, member, point]`, the layout that suits this best."""
    sums = np.zeros((2, columns.shape[2], columns.shape[2]))
    for column in columns:
        reference = np.corrcoef(column, rowvar=False)
        samples = np.array([np.corrcoef(column[drawn], rowvar=False) for drawn in subsamples])
        terms = np.array(
            [samples.sum(axis=0) * reference, np.einsum("sij,sij->ij", samples, samples)]
        )
        sums += np.where(np.isfinite(reference), terms, 0)
    return sums


def batched_matmul(columns: np.ndarray, subsamples: np.ndarray) -> np.ndarray:
    """The same in single precision, for columns without missing values."""

    def correlations(values: np.ndarray) -> np.ndarray:
        anomalies = values - values.mean(axis=-2, keepdims=True)
        anomalies /= np.sqrt(np.einsum("...mp,...mp->...p", anomalies, anomalies))[..., None, :]
        return anomalies.mT @ anomalies

    sums = np.zeros((2, columns.shape[2], columns.shape[2]))
    for column in columns:
        column = column - column[0]
        samples = correlations(column[subsamples])
        sums += [
            samples.sum(axis=0) * correlations(column),
            np.einsum("sij,sij->ij", samples, samples),
        ]
    return sums


def read_only(files: list[Path], pool: Executor) -> None:
    list(pool.map(_read, files, chunksize=10))


def _read(path: Path) -> None:
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for name in (*VARIABLES, "PRES"):
            file[name][:]


def xarray_and_metpy(
    files: list[Path], subsamples: np.ndarray, scratch: Path, pool: Executor
) -> np.ndarray:
    """The interpolated ensemble does not fit in memory, so it goes through a file per member."""
    stored = [scratch / f"{path.stem}.npy" for path in files]
    (columns,) = set(pool.map(_interpolate, files, stored, chunksize=10))
    correlate = partial(_correlate, stored=stored, subsamples=subsamples)
    return sum(pool.map(correlate, range(0, columns, _COLUMNS_AT_ONCE)))


def _interpolate(path: Path, target: Path) -> int:
    with xr.open_dataset(path) as member, warnings.catch_warnings(action="ignore"):
        fields = [member[name].to_numpy() for name in ("PRES", *VARIABLES)]
        on_levels = log_interpolate_1d(100.0 * np.array(LEVELS), *fields, axis=0)
    points = np.concatenate(on_levels, dtype=np.float32)
    by_column = points.reshape(len(VARIABLES) * len(LEVELS), -1).T
    np.save(target, np.ascontiguousarray(by_column))
    return len(by_column)


def _correlate(start: int, stored: list[Path], subsamples: np.ndarray) -> np.ndarray:
    members = [
        np.array(np.load(path, mmap_mode="r")[start : start + _COLUMNS_AT_ONCE]) for path in stored
    ]
    with threadpool_limits(1):
        return corrcoef_loop(np.stack(members, axis=1), subsamples)


def assert_same_sums(statistics: xr.Dataset, sums: np.ndarray) -> None:
    """To within 1e-5 a term."""
    count = statistics["count"].to_numpy().reshape(sums.shape[1:])
    for name, theirs in zip(("sum_r_ref", "sum_r2"), sums, strict=True):
        difference = abs(statistics[name].to_numpy().reshape(theirs.shape) - theirs)
        assert (difference <= 1e-5 * count).all(), f"{name} differs by {difference.max()}"
