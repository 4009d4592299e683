"""Vertical coordinates, and levels that know theirs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.errors import listed
from ensloc.core.vertical.interpolation import interpolate_columns

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING = 1e-4  # in scale heights: a level that was rounded is still the same level


class VerticalCoordinate(ABC):
    """A kind of level. Vertical distances are differences of ``position``."""

    key: ClassVar[str]  # in stored results
    kind: ClassVar[Literal["pressure", "height", "depth", "level"]]
    name: ClassVar[str]  # of a level's value, for people
    standard_name: ClassVar[str]  # CF's
    units: ClassVar[str]  # of a level's value
    positive: ClassVar[Literal["up", "down"]]  # the direction in which the values grow
    distance_name: ClassVar[str]  # completes "distances are in ..."
    distance_units: ClassVar[str]  # CF's
    # The distance over which the fluid changes much. It scales tolerances and searches for lengths.
    scale_height: ClassVar[float] = 1.0

    @abstractmethod
    def position(self, values: ArrayLike) -> Floats:
        """Where levels lie on the axis along which distance is measured. It grows with them."""

    def distance(self, one: ArrayLike, other: ArrayLike) -> Floats:
        """The distance between levels, given as arrays that broadcast together."""
        return np.asarray(np.abs(self.position(one) - self.position(other)))

    @property
    def attributes(self) -> dict[str, str]:
        """The attributes of a CF coordinate variable."""
        return {"units": self.units, "standard_name": self.standard_name, "positive": self.positive}

    @property
    def title(self) -> str:
        """Of an axis or a column, such as ``Pressure (hPa)``."""
        return f"{self.name.capitalize()} ({self.units})"

    @property
    def in_words(self) -> str:
        """Completes "levels ...", such as ``in hPa`` or ``in m of depth``."""
        return f"in {self.units}" if self.kind == "pressure" else f"in {self.units} of {self.name}"

    def with_units(self, numbers: float | str) -> str:
        """One level or several in words, such as ``850 hPa``, ``5 to 300 m`` or ``level 3``."""
        return f"{_as_text(numbers)} {self.units}"

    def distance_in_words(self, numbers: str) -> str:
        """One distance or several, such as ``0.5 in ln p``, ``40 to 60 m`` or ``3 levels``."""
        if self.distance_units == "m":
            return f"{numbers} m"
        return f"{numbers} in {self.distance_name}"

    def levels(self, values: ArrayLike) -> "Levels":
        """The levels with these values, which are in the coordinate's units."""
        return Levels(np.asarray(values, dtype=np.float64), self)

    def interpolate(
        self, fields: Sequence[Floats], model_levels: Floats, targets: Sequence[float]
    ) -> list[Floats]:
        """Interpolate ``fields[variable][member, level, column]`` linearly in position.

        ``model_levels`` is this coordinate's value at each point. It has the fields' shape, or
        length 1 on an axis along which it does not vary. It is in the units of ``targets``, and
        may run up or down.

        A target on a model level takes that level's value, whatever its neighbours hold. A target
        outside the column is NaN: nothing is extrapolated.
        """
        members, _, columns = fields[0].shape
        results = [np.empty((members, len(targets), columns), field.dtype) for field in fields]
        self.interpolate_into(results, range(members), fields, model_levels, targets)
        return results

    def interpolate_into(
        self,
        results: Sequence[Floats],
        rows: Sequence[int],
        fields: Sequence[Floats],
        model_levels: Floats,
        targets: Sequence[float],
    ) -> None:
        """As ``interpolate``, but member m goes into row ``rows[m]`` of the given ``results``."""
        positions = self.position(model_levels)
        interpolate_columns(
            results, rows, fields, positions, self.position(targets), is_logarithmic=False
        )


@dataclass(frozen=True)
class Pressure(VerticalCoordinate):
    """Levels in hPa, and distances in ln p, which are scale heights."""

    key = "pressure"
    kind = "pressure"
    name = "pressure"
    standard_name = "air_pressure"
    units = "hPa"
    positive = "down"
    distance_name = "ln p"
    distance_units = "1"

    def position(self, values: ArrayLike) -> Floats:
        return np.asarray(np.log(np.asarray(values, dtype=np.float64)))

    def interpolate_into(
        self,
        results: Sequence[Floats],
        rows: Sequence[int],
        fields: Sequence[Floats],
        model_levels: Floats,
        targets: Sequence[float],
    ) -> None:
        # The kernel takes the logarithms much faster than NumPy, and without a copy.
        interpolate_columns(
            results, rows, fields, model_levels, self.position(targets), is_logarithmic=True
        )


class _Linear(VerticalCoordinate):
    """Distances are plain differences of the levels' values."""

    def position(self, values: ArrayLike) -> Floats:
        return np.asarray(values, dtype=np.float64)


@dataclass(frozen=True)
class Height(_Linear):
    """Levels in metres above sea level, and distances in metres."""

    key = "height"
    kind = "height"
    name = "height"
    standard_name = "altitude"
    units = "m"
    positive = "up"
    distance_name = "metres"
    distance_units = "m"
    scale_height = 7500.0


@dataclass(frozen=True)
class HeightAboveGround(Height):
    """Levels in metres above the ground, and distances in metres."""

    key = "height-above-ground"
    name = "height above ground"
    standard_name = "height"


@dataclass(frozen=True)
class Depth(_Linear):
    """Levels in metres below sea level, and distances in metres."""

    key = "depth"
    kind = "depth"
    name = "depth"
    standard_name = "depth"
    units = "m"
    positive = "down"
    distance_name = "metres"
    distance_units = "m"
    scale_height = 500.0  # about the main thermocline's


@dataclass(frozen=True)
class LevelsUpwards(_Linear):
    """The model's own numbers of its levels, which grow upwards, and distances in levels."""

    key = "level-upwards"
    kind = "level"
    name = "model level"
    standard_name = "model_level_number"
    units = "1"
    positive: ClassVar[Literal["up", "down"]] = "up"
    distance_name = "levels"
    distance_units = "1"
    scale_height = 20.0

    @property
    def title(self) -> str:
        return self.name.capitalize()

    @property
    def in_words(self) -> str:
        return f"by their numbers, which count {self.positive}wards"

    def with_units(self, numbers: float | str) -> str:
        text = _as_text(numbers)
        return f"levels {text}" if " " in text else f"level {text}"

    def distance_in_words(self, numbers: str) -> str:
        return "1 level" if numbers == "1" else f"{numbers} levels"


@dataclass(frozen=True)
class LevelsDownwards(LevelsUpwards):
    """Likewise, for a model that counts from its top."""

    key = "level-downwards"
    positive = "down"


def _as_text(numbers: float | str) -> str:
    return numbers if isinstance(numbers, str) else f"{numbers:g}"


PRESSURE = Pressure()
HEIGHT = Height()
HEIGHT_ABOVE_GROUND = HeightAboveGround()
DEPTH = Depth()
LEVELS_UPWARDS = LevelsUpwards()
LEVELS_DOWNWARDS = LevelsDownwards()

COORDINATES: dict[str, VerticalCoordinate] = {
    coordinate.key: coordinate
    for coordinate in (
        PRESSURE,
        HEIGHT,
        HEIGHT_ABOVE_GROUND,
        DEPTH,
        LEVELS_UPWARDS,
        LEVELS_DOWNWARDS,
    )
}


@dataclass(frozen=True, eq=False)
class Levels:
    """Some levels of one coordinate, in any order."""

    values: Floats  # in the coordinate's units
    coordinate: VerticalCoordinate

    @classmethod
    def from_labels(cls, labels: "xr.DataArray") -> "Levels":
        """Read a labelled coordinate, such as ``dataset["level"]``.

        Its CF ``standard_name`` says which coordinate it is, and ``positive`` which way model
        levels count. Any other level is a pressure.
        """
        standard_name = labels.attrs.get("standard_name")
        named = [known for known in COORDINATES.values() if known.standard_name == standard_name]
        directed = [known for known in named if known.positive == labels.attrs.get("positive")]
        return cls(labels.to_numpy(), (directed or named or [PRESSURE])[0])

    def to_labels(self, dimension: str = "level") -> tuple[str, Floats, dict[str, str]]:
        """A coordinate for xarray, which ``from_labels`` reads back."""
        return dimension, self.values, self.coordinate.attributes

    def __len__(self) -> int:
        return len(self.values)

    @property
    def positions(self) -> Floats:
        return self.coordinate.position(self.values)

    @property
    def distances(self) -> Floats:
        """The distance between each two of them, as ``[level, level]``."""
        return self.coordinate.distance(self.values[:, np.newaxis], self.values)

    @property
    def bottom_up(self) -> Integers:
        """Their indices, from the lowest level to the highest."""
        rising = np.argsort(self.values)
        return rising if self.coordinate.positive == "up" else rising[::-1]

    @property
    def in_usual_order(self) -> "Levels":
        """From the ground up or from the sea surface down, and model levels by their numbers."""
        rising = np.argsort(self.values)
        return self.take(rising[::-1] if self.coordinate.kind == "pressure" else rising)

    def equals(self, other: "Levels") -> bool:
        """Whether they are the same levels in the same order."""
        return self.coordinate == other.coordinate and np.array_equal(self.values, other.values)

    def take(self, which: Integers | Booleans | slice) -> "Levels":
        return Levels(self.values[which], self.coordinate)

    def nearest(self, value: float) -> int:
        """The index of the level that is nearest to this one."""
        return int(self.coordinate.distance(self.values, value).argmin())

    def within(self, known: "Levels") -> Booleans:
        """Which of them lie in the range of the ``known`` levels."""
        margin = _ROUNDING * self.coordinate.scale_height
        first = known.positions.min(initial=np.inf) - margin
        last = known.positions.max(initial=-np.inf) + margin
        return np.asarray((first <= self.positions) & (self.positions <= last))

    def weights_onto(self, target: "Levels", is_known: Booleans | None = None) -> Floats:
        """The weights ``[target, level]`` of an interpolation that is linear in position.

        Beyond the ends, the nearest level counts alone. A level that is not known gets no weight.
        """
        order = np.argsort(self.values)
        if is_known is not None:
            order = order[is_known[order]]
        known = self.positions[order]
        by_level = [np.interp(target.positions, known, unit[order]) for unit in np.eye(len(self))]
        return np.transpose(by_level)

    def in_words(self, most: int = 12) -> str:
        """Such as ``850, 500 hPa``."""
        numbers = (f"{value:g}" for value in self.values)
        return self.coordinate.with_units(listed(numbers, most))
