"""One variable's values, read a selection at a time, with NaN where they are missing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.units import are_absent, conversion

_LARGEST = 1e30  # beyond it lie only fill values

Selection = Mapping[str, Any]  # positions along the file's dimensions, as for `isel`


@dataclass(frozen=True)
class Field:
    """A quantity that is read from the file, or derived from some that are."""

    name: str  # in the file
    units: str
    dtype: str
    read: Callable[[Selection], xr.Variable]
    derivation: str = ""  # how it is made from what the file holds, in words

    @classmethod
    def stored(cls, name: str, variable: xr.Variable) -> Self:
        """A variable as the file holds it, or as its layout has translated it."""
        low, high = _valid_range(variable)

        def read(selection: Selection) -> xr.Variable:
            selected = variable.isel(selection, missing_dims="ignore")
            values = selected.to_numpy()
            if not (low <= values.min() and values.max() <= high):
                values = np.where((low <= values) & (values <= high), values, np.nan)
            return xr.Variable(selected.dims, values)

        is_single_precision = variable.dtype.kind == "f" and variable.dtype.itemsize <= 4
        return cls(
            name=name,
            units=str(variable.attrs.get("units", "")),
            dtype="float32" if is_single_precision else "float64",
            read=read,
            derivation=str(variable.attrs.get("derivation", "")),
        )

    def read_float64(self, selection: Selection) -> xr.Variable:
        return self.read(selection).astype(np.float64)

    def in_units(self, target: str, if_absent: str = "") -> Self:
        """The field as a formula needs it, read in float64. Unknown units are refused.

        ``if_absent`` are the units that a format prescribes where a file gives none.
        """
        convert = conversion(if_absent if are_absent(self.units) else self.units, target)
        if convert is None:
            units = f"the units {self.units!r}" if self.units else "no units"
            raise InputError(
                f"{self.name!r} has {units}, which cannot be converted to {target}. "
                "Correct its attribute units."
            )

        def read(selection: Selection) -> xr.Variable:
            converted: xr.Variable = convert(self.read_float64(selection))
            return converted

        return replace(self, units=target, read=read)


def _valid_range(variable: xr.Variable) -> tuple[float, float]:
    """CF's limits, outside which values are missing. Whole numbers limit the packed values."""
    limits = list(np.ravel(variable.attrs.get("valid_range", [])))
    if len(limits) != 2:
        limits = [variable.attrs.get("valid_min"), variable.attrs.get("valid_max")]
    packing = variable.encoding
    is_packed = "scale_factor" in packing or "add_offset" in packing

    def unpacked(limit: Any, outwards: int) -> float:
        if not isinstance(limit, Real):
            return outwards * _LARGEST
        if is_packed and isinstance(limit, Integral):
            widened = float(limit) + outwards / 2  # so that rounding cannot cut off the limit
            return float(widened * packing.get("scale_factor", 1) + packing.get("add_offset", 0))
        return float(limit)

    # A negative scale factor swaps them.
    low, high = sorted([unpacked(limits[0], -1), unpacked(limits[1], 1)])
    return low, high
