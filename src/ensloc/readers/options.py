"""The ``input``, ``levels`` and ``domain`` keys, of study files and ``open_ensemble``."""

from os import PathLike
from string import ascii_letters
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ensloc.core.durations import Duration
from ensloc.core.geography import Box
from ensloc.core.statistics.sums import WEIGHT
from ensloc.core.validation import Count, PathText, Section, Text
from ensloc.readers.units import is_pressure, units_per_hectopascal

HIGHEST_PRESSURE = 1200  # hPa

_RESERVED_LABELS = ("cycle", "member", "level", "column", "latitude", "longitude", WEIGHT)


def _in_hectopascals(level: Any) -> float:
    """From a number in hPa, or a text such as ``85000 Pa``."""
    text = str(level).strip()
    number = text.rstrip(ascii_letters)
    units = text.removeprefix(number) or "hPa"
    return float(number) / units_per_hectopascal(units)


def _parse_levels(value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, str) and value.lower() == "native":
        return "native"
    if isinstance(value, str | int | float):
        value = str(value).split(",")
    try:
        levels = [_in_hectopascals(level) for level in value]
    except (TypeError, ValueError):
        raise ValueError("give a list of pressures in hPa, such as [850, 500], or native") from None
    if not levels or not all(0 < level <= HIGHEST_PRESSURE for level in levels):
        raise ValueError(f"give at least one level, in hPa: above 0 and up to {HIGHEST_PRESSURE}")
    if len(set(levels)) < len(levels):
        raise ValueError("name each level once")
    return tuple(levels)


# The `levels` key. None stands for the default.
LevelChoice = Annotated[
    tuple[float, ...] | Literal["native"] | None, BeforeValidator(_parse_levels)
]


class MaskFile(Section):
    """A file on the ensemble's grid. A bare path will do if it is clear which variable is meant."""

    path: PathText
    variable: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | PathLike) else value


class Domain(Box):
    """The columns that meet all of these conditions are used."""

    border: Annotated[int, Field(strict=True, ge=0)] = 0  # rows and columns to trim on each side
    stride: Count = 1  # keep one row and column in so many
    mask: MaskFile | None = None
    weights: Literal["area"] | None = None


class Dimensions(Section):
    """Names for the dimensions that cannot be told from the file."""

    member: Text | None = None
    level: Text | None = None
    cycle: Text | None = None
    lead: Text | None = None
    horizontal: tuple[Text, ...] = ()

    @field_validator("horizontal", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value


class Input(Section):
    """Where the ensemble is, and what to read from it."""

    path: PathText
    truth: PathText | None = None  # the nature run's files
    variables: Annotated[dict[Text, Text], Field(min_length=1)] | None = None  # names by label
    lead: Duration | None = None
    members: Count | None = None  # how many a cycle waits for
    min_members: Count | None = None  # how many will do
    dimensions: Dimensions = Dimensions()
    pressure: Text | None = None  # the name of the variable that holds it
    pressure_units: Text | None = None

    @field_validator("pressure_units")
    @classmethod
    def _known_units(cls, value: str | None) -> str | None:
        if value and not is_pressure(value):
            raise ValueError("give Pa or hPa")
        return value

    @model_validator(mode="after")
    def _minimum_within_members(self) -> Self:
        if self.members and self.min_members and self.min_members > self.members:
            raise ValueError("min_members must not be above members")
        return self

    @field_validator("variables", mode="before")
    @classmethod
    def _names_as_their_own_labels(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return {str(name): name for name in value}
        return value

    @field_validator("variables")
    @classmethod
    def _labels_can_name_arrays(cls, value: dict[str, str] | None) -> dict[str, str] | None:
        if value is None:
            return None
        for label in value:
            if label in _RESERVED_LABELS:
                raise ValueError(
                    f"{label!r} is the name of a dimension or coordinate; choose another label"
                )
        return value


class ReadOptions(Input):
    """All that the readers need to know of a study, with the mask's path resolved."""

    domain: Domain = Domain()
    hydrometeors: bool = False  # whether to add those that the files have
