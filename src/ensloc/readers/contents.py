"""What an open file holds. Everything after this is the same for every model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.cycles import cycle_fields
from ensloc.core.errors import InputError
from ensloc.core.vertical import COORDINATES, PRESSURE, Levels, VerticalCoordinate
from ensloc.readers.field import Field
from ensloc.readers.patterns import MemberLabel

LAYOUT = "ensloc_layout"  # the attribute in which a translated Dataset names its model
PASSED_OVER = "ensloc_passed_over"  # the attribute that lists, in words, what never got into it
ENTERS_FORMULA = "ensloc_enters_formula"  # the attribute of a variable that a layout makes use of
OWN_LEVELS = "ensloc_own_levels"  # the attribute that lists the levels of a variable from GRIB


class Omissions(NamedTuple):
    """What is not read, for the user to be told. It is stored, in this order."""

    not_found: Sequence[str] = ()  # the labels of the usual variables that the files lack
    passed_over: Sequence[str] = ()  # each in words

    def by_heading(self) -> dict[str, str]:
        """In words, as far as there are any."""
        texts = {"Not found": ", ".join(self.not_found), "Passed over": "; ".join(self.passed_over)}
        return {heading: text for heading, text in texts.items() if text}


@dataclass(frozen=True)
class TimeStep:
    """One position along all of a file's time dimensions."""

    selection: dict[str, int]
    start: Any = None  # the forecast reference time, as a cftime date
    valid: Any = None  # the time that the forecast is for, likewise
    lead: timedelta | None = None
    undecoded: str = ""  # the time as the file has it, if it cannot be read as a date
    members: tuple[int, ...] | None = None  # the positions of those that it has, if not all

    def lead_since(self, cycle_in_path: str | None) -> timedelta | None:
        """The lead time as the file gives it, or else counted from the time in its path."""
        if self.lead is not None or self.valid is None or not cycle_in_path:
            return self.lead
        year, month, day, hour, minute = cycle_fields(cycle_in_path)
        # Made from the valid time, so that it is in the file's calendar.
        start = self.valid.replace(year=year, month=month, day=day, hour=hour, minute=minute)
        return timedelta(seconds=(self.valid - start).total_seconds())


@dataclass(frozen=True)
class Outline:
    """The times and members of a file."""

    steps: list[TimeStep]
    members: list[MemberLabel] | None  # None if the file gives no labels
    member_count: int


@dataclass(frozen=True)
class Grid:
    """The columns and levels of a file. It is stored, under these names."""

    horizontal: dict[str, int]  # sizes, in the order in which they are flattened into columns
    ends: dict[str, tuple[float, float]]  # the first and last value along those dimensions
    coordinates: str  # a digest of the horizontal coordinates
    levels: int  # how many
    vertical: str  # their kind in words, such as "hybrid levels"
    pressures: tuple[float, ...] | None  # the values of `fixed_levels`, in any coordinate
    coordinate: str = PRESSURE.key

    @property
    def vertical_coordinate(self) -> VerticalCoordinate:
        """The coordinate in which the model's levels are located."""
        return COORDINATES[self.coordinate]

    @property
    def fixed_levels(self) -> Levels | None:
        """The levels in their usual order, if they are the same in every column and member."""
        if not self.pressures:
            return None
        return self.vertical_coordinate.levels(self.pressures)

    @property
    def descending(self) -> set[str]:
        """The horizontal dimensions whose coordinate falls."""
        return {dim for dim, (first, last) in self.ends.items() if first > last}

    @property
    def shape(self) -> str:
        """The horizontal dimensions in words."""
        return sizes_in_words(self.horizontal) or "one column"

    def dims_opposite_to(self, other: "Grid") -> list[str]:
        """The horizontal dimensions that run the other way in the other grid."""
        return sorted(self.descending ^ other.descending)

    def horizontal_difference(self, other: "Grid") -> str | None:
        """How its columns differ from the other's, if they do. Axes may run either way."""
        if self.horizontal != other.horizontal:
            return f"its grid is {self.shape}, not {other.shape}"
        if self.coordinates != other.coordinates:
            return "its grid has other coordinates"
        return None

    def coordinate_difference(self, expected: VerticalCoordinate) -> str | None:
        """How its vertical coordinate differs from this one, if it does."""
        if self.vertical_coordinate == expected:
            return None
        return f"its vertical coordinate is {self.coordinate}, not {expected.key}"

    def vertical_difference(self, other: "Grid") -> str | None:
        """How the number or kind of its levels differs from the other's, if it does."""
        if self.levels == other.levels and self.vertical == other.vertical:
            return self.coordinate_difference(other.vertical_coordinate)
        return f"its grid has {self.levels} {self.vertical}, not {other.levels} {other.vertical}"


def sizes_in_words(sizes: Mapping[Any, int]) -> str:
    """Such as ``3 lat × 4 lon``."""
    return " × ".join(f"{length} {dim}" for dim, length in sizes.items())


@dataclass(frozen=True)
class ModelLevels:
    """Where a file's levels lie in the grid's vertical coordinate."""

    kind: str  # in words
    values: Field  # at each point; it lacks the dimensions along which it does not vary
    scale: float = 1  # how many units of the values make one unit of the coordinate
    fixed: tuple[float, ...] | None = None  # in the coordinate's units, as `Grid.fixed_levels`
    coordinate: VerticalCoordinate = PRESSURE
    surface_pressure: Field | None = None  # in hPa, if the values are made from it

    @classmethod
    def at(cls, levels: Levels, dim: str, kind: str) -> Self:
        """Levels that are the same in every column, given in the file's order along ``dim``."""
        profile = xr.Variable(dim, levels.values)
        values = Field(dim, levels.coordinate.units, "float64", read=lambda _: profile)
        fixed = tuple(levels.in_usual_order.values.tolist())
        return cls(kind, values, fixed=fixed, coordinate=levels.coordinate)


class UnlocatedLevelsError(InputError):
    """The file lacks what would give its levels a pressure, or else a height or depth."""

    def __init__(self, message: str, *, is_partly_there: bool = False) -> None:
        super().__init__(message)
        self.is_partly_there = is_partly_there  # such as a formula without one of its terms


@dataclass(frozen=True)
class Contents:
    """The open files of some members. What reading values does not need is found on demand."""

    layout: str
    fields: dict[str, Field]  # by label
    model_levels: ModelLevels
    member_dim: str | None
    level_dim: str
    level_count: int
    find_grid: Callable[[], Grid]
    find_outline: Callable[[], Outline]
    find_omissions: Callable[[], Omissions]
    read_location: Callable[[], dict[str, xr.Variable]]  # "latitude" and "longitude", if known

    def arrange(self, values: xr.Variable, horizontal: Mapping[str, int]) -> Floats:
        """Values as ``[member, level, *horizontal]``, without a copy.

        The member and level axes have length 1 if the values do not vary along them.
        """
        dims = [self.member_dim or "", self.level_dim, *horizontal]
        order = [values.dims.index(dim) for dim in dims if dim in values.dims]
        order += [axis for axis in range(values.ndim) if axis not in order]  # all of length 1
        shape = [values.sizes.get(dim, 1) for dim in dims]
        array: Floats = values.to_numpy().transpose(order).reshape(shape)
        full_shape = (*shape[:2], *horizontal.values())
        if array.shape == full_shape:
            return array
        return np.broadcast_to(array, full_shape)
