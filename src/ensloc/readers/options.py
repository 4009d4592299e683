"""The ``input`` and ``domain`` keys, of study files and ``open_ensemble``."""

from os import PathLike
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ensloc.core.durations import Duration
from ensloc.core.geography import Box
from ensloc.core.statistics.sums import WEIGHT
from ensloc.core.validation import Count, PathText, Section, Text
from ensloc.readers.level_keys import VerticalKeys
from ensloc.readers.units import is_pressure

HIGHEST_PRESSURE = 1200  # hPa

_RESERVED_LABELS = ("cycle", "member", "level", "column", "latitude", "longitude", WEIGHT)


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
    vertical: VerticalKeys | None = None
    lagged: Annotated[tuple[Duration, ...], Field(min_length=2)] | None = None  # lead times to pool
    check_values: Annotated[bool, Field(strict=True)] = True  # for physical sense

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

    @model_validator(mode="after")
    def _lead_or_lagged(self) -> Self:
        if self.lagged and self.lead is not None:
            raise ValueError("give either lead or lagged, not both")
        if self.lagged and len(set(self.lagged)) < len(self.lagged):
            raise ValueError("name each lead time once in lagged")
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
    keeps_native_levels: bool = False  # then nothing needs to locate them
