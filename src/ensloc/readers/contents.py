"""What a layout says of one file. Everything after this is the same for every model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.readers.units import units_per_hectopascal

LAYOUT = "ensloc_layout"  # the attribute in which a translated Dataset names its model

_LARGEST = 1e30  # beyond it lie only fill values

Selection = Mapping[str, Any]  # positions along the file's dimensions, as for `isel`


@dataclass(frozen=True)
class Field:
    """A quantity that is read from the file, or derived from what is, a selection at a time."""

    name: str
    units: str
    dtype: str
    read: Callable[[Selection], xr.Variable]
    derivation: str = ""

    @property
    def per_hectopascal(self) -> float:
        divisor = units_per_hectopascal(self.units)
        assert divisor, "only a pressure has this"
        return divisor

    def in_hectopascals(self) -> "Field":
        def read(selection: Selection) -> xr.Variable:
            return self.read(selection).astype(np.float64) / self.per_hectopascal

        return Field(self.name, "hPa", "float64", read)

    @classmethod
    def stored(cls, name: str, array: xr.Variable) -> "Field":
        """A variable as the file holds it, or as its layout has translated it."""
        dtype = "float32" if array.dtype.kind == "f" and array.dtype.itemsize <= 4 else "float64"
        low, high = _valid_range(array)

        def read(selection: Selection) -> xr.Variable:
            part = array.isel(selection, missing_dims="ignore")
            values = part.to_numpy()
            if not (low <= values.min() and values.max() <= high):
                values = np.where((low <= values) & (values <= high), values, np.nan)
            return xr.Variable(part.dims, values)

        units, derivation = (str(array.attrs.get(key, "")) for key in ("units", "derivation"))
        return cls(name, units, dtype, read, derivation)


def _valid_range(array: xr.Variable) -> tuple[float, float]:
    """CF's limits, outside which values are missing. Whole numbers limit the packed values."""
    attrs, packing = array.attrs, array.encoding
    limits = np.ravel(attrs.get("valid_range", []))
    given = limits if len(limits) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    is_packed = bool({"scale_factor", "add_offset"} & set(packing))

    def unpacked(limit: Any, side: int) -> float:
        if not isinstance(limit, Real):
            return side * _LARGEST
        if is_packed and isinstance(limit, Integral):
            scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
            return float((float(limit) + side / 2) * scale + offset)
        return float(limit)

    low, high = sorted([unpacked(given[0], -1), unpacked(given[1], 1)])
    return low, high


@dataclass(frozen=True)
class TimeStep:
    """One position along all of a file's time dimensions."""

    selection: dict[str, int]
    start: Any = None  # the forecast reference time, as a cftime date
    valid: Any = None
    lead: timedelta | None = None
    undecoded: str = ""  # the time as the file has it, if it cannot be read as a date


@dataclass(frozen=True)
class Outline:
    """The times and members of a file."""

    steps: list[TimeStep]
    members: list[int | str] | None  # their labels, if the file gives any
    member_count: int


@dataclass(frozen=True)
class Grid:
    """The columns and levels of a file."""

    horizontal: dict[str, int]  # in the order in which they are flattened into columns
    ends: dict[str, tuple[float, float]]  # the first and last value of their own coordinates
    coordinates: str  # a digest of the horizontal coordinates
    levels: int
    vertical: str  # the kind of vertical coordinate, in words
    pressures: tuple[float, ...] | None  # in hPa, surface first, if the levels are isobaric

    @property
    def descending(self) -> set[str]:
        return {dim for dim, (first, last) in self.ends.items() if first > last}

    @property
    def shape(self) -> str:
        """The horizontal dimensions in words."""
        return " × ".join(f"{n} {dim}" for dim, n in self.horizontal.items()) or "one column"


@dataclass(frozen=True)
class Contents:
    """One open source in canonical terms. What reading its values does not need is put off."""

    layout: str
    fields: dict[str, Field]  # by label
    pressure: Field
    member_dim: str | None
    level_dim: str
    levels: int
    find_grid: Callable[[], Grid]
    find_outline: Callable[[], Outline]
    location: Callable[[], dict[str, xr.Variable]]  # "latitude" and "longitude", if known

    def arrange(self, values: xr.Variable, horizontal: Mapping[str, int]) -> Floats:
        """Values as ``[member, level, *horizontal]``, without a copy.

        The member and level axes have length 1 if the values do not vary along them.
        """
        dims = [self.member_dim or "", self.level_dim, *horizontal]
        order = [values.dims.index(dim) for dim in dims if dim in values.dims]
        order += [axis for axis in range(values.ndim) if axis not in order]  # all of length 1
        shape = [values.sizes.get(dim, 1) for dim in dims]
        array: Floats = values.to_numpy().transpose(order).reshape(shape)
        full = (*shape[:2], *horizontal.values())
        return array if array.shape == full else np.broadcast_to(array, full)
