"""Read the variables of a NetCDF or HDF5 file of observations, groups and all."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import cftime
import netCDF4
import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from ensloc.core.arrays import Floats, Integers
from ensloc.core.errors import InputError
from ensloc.readers.files import LIBRARY_LOCK
from ensloc.readers.formats import NETCDF_MARKERS
from ensloc.readers.netcdf3 import is_truncated
from ensloc.readers.observations.opening import DamageError
from ensloc.readers.observations.table import UNKNOWN, Times, VerticalKind
from ensloc.readers.units import conversion, is_pressure, units_per_hectopascal

Variable = Any  # netCDF4's, whose type depends on its values

_MOST_COMPRESSION = 1100  # deflate's own limit is 1032
_BEYOND_ANY_VALUE = 1e30  # the fill values of NetCDF and of JEDI are larger
_LONGEST_TIME = 1e13  # s
_VALID_RANGE = {"valid_range", "valid_min", "valid_max"}
_PACKING = {"scale_factor", "add_offset"}
_LIBRARY_ERRORS = (AttributeError, IndexError, KeyError, RuntimeError, TypeError, ValueError)


def is_netcdf(head: bytes) -> bool:
    return head.startswith(NETCDF_MARKERS)


@contextmanager
def opened_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    with path.open("rb") as file:
        if is_truncated(file):
            raise DamageError("it is shorter than its header says")
    with LIBRARY_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # netCDF4 remarks on attributes that it cannot use
        try:
            with netCDF4.Dataset(path) as dataset:
                yield dataset
        except InputError:
            raise
        except OSError as error:
            if error.errno and error.errno > 0:  # the library's own numbers are negative
                raise
            raise DamageError(f"it is truncated or damaged ({error.strerror})") from error
        except _LIBRARY_ERRORS as error:
            raise DamageError(f"it is damaged ({error})") from error


def check_size(dataset: netCDF4.Dataset, *shape: int) -> None:
    """Refuse to make room for more values than the file can hold."""
    if 4 * prod(shape) > _MOST_COMPRESSION * Path(dataset.filepath()).stat().st_size:
        raise DamageError(f"it is too small for the {prod(shape):,} values that it announces")


def name_of(variable: Variable) -> str:
    return f"{variable.group().path}/{variable.name}".lstrip("/")


def is_text(variable: Variable) -> bool:
    return variable.dtype is str or np.dtype(variable.dtype).kind in "SU"


def numbers(variable: Variable, rows: Any = ..., dtype: Any = np.float64) -> Floats:
    """With NaN for what is missing."""
    if is_text(variable):
        raise InputError(f"{name_of(variable)} holds text. Write it as numbers.")
    values = np.ma.filled(_masked(variable, rows).astype(dtype, copy=False), np.nan)
    return np.where(np.abs(values) < _BEYOND_ANY_VALUE, values, np.nan)


def _masked(variable: Variable, rows: Any) -> Any:
    """Without regard to a valid range. JEDI's converters declare some that it does not apply."""
    attributes = set(variable.ncattrs())
    if not attributes & _VALID_RANGE or attributes & _PACKING:
        return variable[rows]
    variable.set_auto_mask(False)
    values = variable[rows]
    fill = getattr(variable, "_FillValue", netCDF4.default_fillvals.get(values.dtype.str[1:]))
    is_missing = (values == fill) | np.isin(values, getattr(variable, "missing_value", []))
    return np.where(is_missing, np.nan, values)


def whole_numbers(variable: Variable, missing: int = UNKNOWN) -> Integers:
    values = numbers(variable)
    return np.where(np.abs(values) < 2**31, values, missing).astype(np.int32)


def texts(variable: Variable) -> tuple[list[str], Integers]:
    """The distinct values of strings, characters or numbers, and which one each row has."""
    check_size(variable.group(), *variable.shape)
    variable.set_auto_chartostring(False)
    values: NDArray[Any] = variable[...]
    if not is_text(variable):
        distinct, index = np.unique(np.ma.getdata(values), return_inverse=True)
        names = [str(number).removesuffix(".0").replace("nan", "") for number in distinct]
        return [*names, ""], np.where(np.ma.getmaskarray(values), len(names), index)
    if values.dtype.kind == "S":
        characters = np.ascontiguousarray(np.ma.filled(values, b"")).reshape(len(values), -1)
        values = characters.view(f"S{characters.shape[1]}")[:, 0]
        values = np.strings.decode(values, "utf-8", "replace")
    distinct, index = np.unique(np.strings.strip(values.astype("T")), return_inverse=True)
    return distinct.tolist(), index


def station_numbers(
    variable: Variable, blank: tuple[str, ...] = ("",), prefix: str = ""
) -> Integers:
    """A number for each identifier, which is the same in every file."""
    names, index = texts(variable)
    by_name = [UNKNOWN if name in blank else _station_number(prefix + name) for name in names]
    return np.array(by_name, np.int64)[index]


def _station_number(name: str) -> int:
    if name.isascii() and name.isdigit() and len(name) < 20 and int(name) < 2**63:
        return int(name)
    return xxh3_64_intdigest(name.encode(errors="replace")) >> 1


def first_verticals(
    candidates: Iterable[tuple[VerticalKind, Floats]], count: int
) -> tuple[Floats, Integers]:
    """For each row, the first value that is not missing, and its kind."""
    vertical = np.full(count, np.nan)
    kinds = np.full(count, VerticalKind.NONE, np.int8)
    for kind, values in candidates:
        is_first = np.isnan(vertical) & np.isfinite(values)
        vertical[is_first] = values[is_first]
        kinds[is_first] = kind
    return vertical, kinds


def hectopascals(variable: Variable) -> Floats:
    units = getattr(variable, "units", "")
    if not is_pressure(units):
        raise InputError(f"{name_of(variable)} has the units {units!r}. Give it Pa or hPa.")
    return numbers(variable) / units_per_hectopascal(units)


def metres(variable: Variable) -> Floats:
    units = str(getattr(variable, "units", "") or "m")
    to_metres = conversion(units, "m")
    if to_metres is None:
        raise InputError(f"{name_of(variable)} has the units {units!r}. Give it m or km.")
    return np.asarray(to_metres(numbers(variable)))


def times(variable: Variable) -> Times:
    """From numbers with CF's units."""
    units = str(getattr(variable, "units", ""))
    try:
        origin, one_later = cftime.num2date([0, 1], units, "proleptic_gregorian")
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"{name_of(variable)} has the units {units!r}. "
            "Give it units such as 'seconds since 1970-01-01'."
        ) from None
    seconds = numbers(variable) * (one_later - origin).total_seconds()
    seconds[~(np.abs(seconds) < _LONGEST_TIME)] = np.nan
    start = np.datetime64(origin.isoformat(timespec="seconds"))
    return np.asarray(start + np.rint(seconds).astype("timedelta64[s]"))
