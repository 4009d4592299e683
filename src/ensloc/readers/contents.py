"""What a layout says of one file. Everything after this is the same for every model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from ensloc.arrays import Floats

Selection = Mapping[str, Any]  # positions along the file's dimensions, as for `isel`


@dataclass(frozen=True)
class Field:
    """A quantity that is read from the file, or derived from what is, a selection at a time."""

    name: str
    units: str
    dtype: str
    read: Callable[[Selection], xr.Variable]

    @classmethod
    def stored(cls, array: xr.DataArray) -> "Field":
        """A variable as the file holds it."""
        dtype = "float32" if array.dtype.kind == "f" and array.dtype.itemsize <= 4 else "float64"

        low, high = _valid_range(array)

        def read(selection: Selection) -> xr.Variable:
            values = array.variable.isel(selection, missing_dims="ignore").compute()
            if np.isfinite([low, high]).any():
                values = values.where((low <= values) & (values <= high))
            return values

        return cls(str(array.name), str(array.attrs.get("units", "")), dtype, read)


def _valid_range(array: xr.DataArray) -> tuple[float, float]:
    """CF's limits, outside which values are missing. Whole numbers limit the packed values."""
    attrs, packing = array.attrs, array.encoding
    limits = np.ravel(attrs.get("valid_range", []))
    given = limits if len(limits) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    is_packed = bool({"scale_factor", "add_offset"} & set(packing))

    def unpacked(limit: Any, side: int) -> float:
        if not isinstance(limit, Real):
            return side * np.inf
        if is_packed and isinstance(limit, Integral):
            scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
            return float((float(limit) + side / 2) * scale + offset)
        return float(limit)

    low, high = sorted([unpacked(given[0], -1), unpacked(given[1], 1)])
    return low, high


@dataclass(frozen=True)
class Step:
    """One position along all of a file's time dimensions."""

    selection: dict[str, int]
    start: Any = None  # the forecast reference time, as a cftime date
    valid: Any = None
    lead: timedelta | None = None
    undecoded: str = ""  # the time as the file has it, if it cannot be read as a date


@dataclass(frozen=True)
class Grid:
    """The columns and levels of a file."""

    horizontal: dict[str, int]  # in the order in which they are flattened into columns
    coordinates: str  # a digest of the horizontal coordinates
    levels: int
    vertical: str  # the kind of vertical coordinate, in words
    pressures: tuple[float, ...] | None  # in hPa, surface first, if the levels are isobaric

    @property
    def shape(self) -> str:
        """The horizontal dimensions in words."""
        return " × ".join(f"{n} {dim}" for dim, n in self.horizontal.items()) or "one column"


@dataclass(frozen=True)
class Contents:
    """One open file in canonical terms."""

    fields: dict[str, Field]  # by label
    pressure: Field  # in hPa
    grid: Grid
    steps: list[Step]
    members: list[int | str] | None  # their labels, if the file gives any
    member_count: int
    member_dim: str | None
    level_dim: str
    location: Callable[[Selection], dict[str, xr.Variable]]  # "latitude" and "longitude", if known

    def arrange(self, values: xr.Variable, horizontal: Mapping[str, int]) -> Floats:
        """Values as ``[member, level, column]``, with length 1 where they do not vary."""
        dims = [self.member_dim or "", self.level_dim, *horizontal]
        values = values.squeeze([dim for dim in values.dims if dim not in dims])
        varies = any(dim in values.dims for dim in horizontal)
        sizes = dict.fromkeys(dims, 1) | dict(horizontal if varies else {}) | dict(values.sizes)
        array: Floats = values.set_dims(sizes).to_numpy()
        return array.reshape(*array.shape[:2], -1)
