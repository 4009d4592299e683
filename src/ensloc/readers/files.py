"""Open one NetCDF file or Zarr store."""

import errno
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import xarray as xr
from netCDF4 import default_fillvals
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_exponential

from ensloc.errors import InputError
from ensloc.readers.netcdf3 import is_truncated

_ZARR_MARKERS = ("zarr.json", ".zgroup")
_PASSING_ERRORS = (
    errno.EIO,
    errno.ESTALE,
    errno.ETIMEDOUT,
    errno.EAGAIN,
    errno.EBUSY,
    errno.ENFILE,
)

# The NetCDF library is not thread-safe, and xarray's own lock does not cover opening.
_LIBRARY_LOCK = threading.RLock()


class UnreadableError(InputError):
    """A file that cannot be read. It may be damaged, or still being written."""


class PassingReadError(UnreadableError):
    """A fault of the file system rather than of the file, which is worth another try."""


def _unreadable(path: Path, cause: Exception | str) -> UnreadableError:
    problem = f"Cannot read {path}: {getattr(cause, 'strerror', None) or cause}."
    if getattr(cause, "errno", None) in _PASSING_ERRORS:
        return PassingReadError(f"{problem} Run again once the file system is well.")
    if isinstance(cause, PermissionError):
        return UnreadableError(f"{problem} Make it readable, or leave it out of input.path.")
    return UnreadableError(
        f"{problem} Replace it with a complete NetCDF file or Zarr store, "
        "or leave it out of input.path."
    )


retry_passing_errors = retry(
    retry=retry_if_exception_type(PassingReadError),
    stop=stop_after_attempt(4),
    wait=wait_exponential(multiplier=1),
    reraise=True,
)


class Stamp(NamedTuple):
    """What tells whether a file has changed."""

    size: int
    modified_ns: int


@retry_passing_errors
def stamp_of(path: Path) -> Stamp:
    """The size and time of a file, or the total size and latest time within a Zarr store."""
    try:
        parts = [part for part in path.rglob("*") if part.is_file()] if _is_zarr(path) else [path]
        states = [part.stat() for part in parts]
    except OSError as error:
        raise _unreadable(path, error) from error
    return Stamp(sum(state.st_size for state in states), max(s.st_mtime_ns for s in states))


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    """The file as a lazy Dataset, unpacked and masked, but with times left as numbers.

    Errors within the block come out as an InputError that names the file.
    """
    with _LIBRARY_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # xarray remarks on variables that we may never read
        try:
            with _open_raw(path) as raw:
                yield xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
        except UnreadableError:
            raise
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (OSError, RuntimeError, ValueError) as error:
            raise _unreadable(path, _system_error(path) or error) from error


def _system_error(path: Path) -> OSError | None:
    """HDF5 reports a failing disk and a damaged file alike, so ask the system itself."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                while file.read(2**24):
                    pass
    except OSError as error:
        return error
    return None


def _is_zarr(path: Path) -> bool:
    return any((path / marker).exists() for marker in _ZARR_MARKERS)


def _open_raw(path: Path) -> xr.Dataset:
    if _is_zarr(path):
        return xr.open_dataset(path, engine="zarr", decode_cf=False, cache=False)
    if path.is_dir():
        raise InputError(f"it is a folder. To read the files in it, use {path / '*.nc'}.")
    with path.open("rb") as file:
        if file.read(4) == b"GRIB":
            raise InputError("it is a GRIB file, which ensloc cannot read. Convert it to NetCDF.")
        if is_truncated(file):
            raise _unreadable(path, "it is shorter than its header says")
    raw = xr.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False)
    for array in raw.data_vars.values():
        # What was never written holds NetCDF's default fill value, which xarray does not mask.
        if array.ndim > 1 and array.dtype.kind in "fiu" and array.dtype.itemsize > 1:
            default = array.dtype.type(default_fillvals[array.dtype.str[1:]])
            array.attrs.setdefault("_FillValue", default)
    return raw
