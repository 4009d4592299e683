"""The ``input`` and ``domain`` keys, of study files and ``open_ensemble``."""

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

    BARE_KEY = "path"

    path: PathText
    """A NetCDF or Zarr file. Columns count where its field is neither 0 nor missing."""
    variable: Text | None = None
    """The field, if the file has several."""


class Domain(Box):
    """The columns that meet all of these conditions are used."""

    border: Annotated[int, Field(strict=True, ge=0)] = 0
    """Rows and columns to trim on each side."""
    stride: Count = 1
    """Keep one row and column, or one cell, in so many."""
    mask: MaskFile | None = None
    """A NetCDF or Zarr field on the ensemble's grid. Columns where it is 0 or missing are left
    out."""
    weights: Literal["area"] | None = None
    """Weight the columns of a latitude–longitude grid by their area."""


class Dimensions(Section):
    """Names for the dimensions that cannot be told from the file."""

    member: Text | None = None
    """The dimension that counts the members."""
    level: Text | None = None
    """The vertical dimension."""
    cycle: Text | None = None
    """The dimension of the forecasts' start times."""
    lead: Text | None = None
    """The dimension of the lead times."""
    horizontal: tuple[Text, ...] = ()
    """The horizontal dimensions."""

    @field_validator("horizontal", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value


class Input(Section):
    """Where the ensemble is, and what to read from it."""

    path: PathText
    """The ensemble's files, such as `data/{cycle}/mem{member}.nc`, or observation files."""
    truth: PathText | None = None
    """The nature run of an OSSE: a pattern like path, or one file with a time axis."""
    variables: Annotated[dict[Text, Text], Field(min_length=1)] | None = None
    """Any labels, each with its name in the files, or a list of names. By default, T, Q, U and
    V."""
    lead: Duration | None = None
    """The lead time, such as 3h, if a file holds several."""
    members: Count | None = None
    """How many members a cycle waits for. By default, the most that any has had so far."""
    min_members: Count | None = None
    """How many members a cycle goes on with. By default, all."""
    dimensions: Dimensions = Dimensions()
    """Names for the dimensions that cannot be told from the files."""
    pressure: Text | None = None
    """The variable that holds the pressure of the levels, or of their edges."""
    pressure_units: Text | None = None
    """Pa or hPa, for files that do not say or say wrong."""
    vertical: VerticalKeys | None = None
    """The vertical coordinate. By default, the files' own."""
    lagged: Annotated[tuple[Duration, ...], Field(min_length=2)] | None = None
    """The lead times of a time-lagged ensemble to pool, such as `[3h, 6h]`."""
    check_values: Annotated[bool, Field(strict=True)] = True
    """Whether to refuse values that make no physical sense."""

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

    @field_validator(
        "variables", mode="before", json_schema_input_type=dict[Text, Text] | list[Text]
    )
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
