"""Open NetCDF files, GRIB files and Zarr stores, told apart by their content."""

import errno
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from netCDF4 import default_fillvals
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_exponential

from ensloc.core.errors import InputError, listed
from ensloc.readers.netcdf3 import is_truncated

_ZARR_MARKERS = ("zarr.json", ".zgroup")
_NETCDF_MARKERS = (b"CDF", b"\x89HDF")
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


def _unreadable(path: Path | str, cause: Exception | str) -> UnreadableError:
    problem = f"Cannot read {path}: {getattr(cause, 'strerror', None) or cause}."
    if getattr(cause, "errno", None) in _PASSING_ERRORS:
        return PassingReadError(f"{problem} Run again once the file system is well.")
    if isinstance(cause, PermissionError):
        return UnreadableError(f"{problem} Make it readable, or leave it out of input.path.")
    return UnreadableError(
        f"{problem} Replace it with a complete NetCDF, GRIB or Zarr file, "
        "or leave it out of input.path."
    )


retry_passing_errors = retry(
    retry=retry_if_exception_type(PassingReadError),
    stop=stop_after_attempt(4),
    wait=wait_exponential(multiplier=1),
    reraise=True,
)


class FileStamp(NamedTuple):
    """What tells whether a file has changed."""

    size: int
    modified_ns: int


@retry_passing_errors
def stamp_of(path: Path) -> FileStamp:
    """The size and time of a file, or the total size and latest time within a Zarr store."""
    try:
        parts = [part for part in path.rglob("*") if part.is_file()] if is_zarr(path) else [path]
        states = [part.stat() for part in parts]
    except OSError as error:
        raise _unreadable(path, error) from error
    return FileStamp(sum(state.st_size for state in states), max(s.st_mtime_ns for s in states))


@contextmanager
def opened(*paths: Path) -> Iterator[list[xr.Dataset]]:
    """The files as lazy Datasets, unpacked and masked, but with times left as numbers.

    Errors within the block come out as an InputError that names the files.
    """
    with _LIBRARY_LOCK, warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore")  # xarray remarks on variables that we may never read
        datasets = []
        for path in paths:
            with _blaming([path]):
                raw = stack.enter_context(_open_raw(path))
                datasets.append(xr.decode_cf(raw, decode_times=False, decode_timedelta=False))
                datasets[-1].encoding["source"] = str(path)
        with _blaming(paths):
            yield datasets


@contextmanager
def _blaming(paths: Sequence[Path]) -> Iterator[None]:
    try:
        yield
    except UnreadableError:
        raise
    except InputError as error:
        raise InputError(f"{listed(paths, most=3)}: {error}") from None
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        for path in paths:
            if cause := _system_error(path):
                raise _unreadable(path, cause) from error
        raise _unreadable(listed(paths, most=3), error) from error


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


def is_zarr(path: Path) -> bool:
    return any((path / marker).exists() for marker in _ZARR_MARKERS)


def _open_grib(path: Path) -> xr.Dataset:
    if not find_spec("eccodes"):
        raise InputError(
            "it is a GRIB file. To read it, install ensloc with its extra grib: "
            "pip install '.[grib]' in its folder."
        )
    from ensloc.readers.grib import open_grib

    return open_grib(path, stamp_of(path))


def _type_missing_value(array: xr.Variable) -> None:
    """In double precision, or as text, it would never equal a value in single precision."""
    if "missing_value" in array.attrs and array.dtype.kind == "f":
        array.attrs["missing_value"] = np.asarray(array.attrs["missing_value"]).astype(array.dtype)


def has_known_format(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(256)
    return head.startswith(_NETCDF_MARKERS) or b"GRIB" in head


def _open_raw(path: Path) -> xr.Dataset:
    if is_zarr(path):
        store = xr.open_dataset(path, engine="zarr", decode_cf=False, cache=False)
        for array in store.variables.values():
            _type_missing_value(array)
        return store
    if path.is_dir():
        raise InputError(f"it is a folder. To read the files in it, use {path / '*.nc'}.")
    with path.open("rb") as file:
        # A GRIB message may follow a bulletin's heading.
        if b"GRIB" in (head := file.read(256)) and not head.startswith(_NETCDF_MARKERS):
            return _open_grib(path)
        if is_truncated(file):
            raise _unreadable(path, "it is shorter than its header says")
    raw = xr.open_dataset(
        path, engine="netcdf4", decode_cf=False, cache=False, create_default_indexes=False
    )
    for array in raw.variables.values():
        _type_missing_value(array)
        # What was never written holds NetCDF's default fill value, which xarray does not mask.
        # That of floats is beyond any valid range, which is cheaper to check.
        if array.ndim > 1 and array.dtype.kind in "iu" and array.dtype.itemsize > 1:
            default = array.dtype.type(default_fillvals[array.dtype.str[1:]])
            array.attrs.setdefault("_FillValue", default)
    return raw
