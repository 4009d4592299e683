"""The section ``analysis.withholding`` of a study file."""

from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ensloc.core.durations import Duration
from ensloc.core.validation import Count, Number, Section, Text


class WithholdingKeys(Section):
    types: Annotated[tuple[Text, ...], Field(min_length=1)] | None = None
    """The types of observation that verify. One that your system only monitors may be named, and is
    never assimilated. By default, all that were assimilated."""
    least_distance: Annotated[Number, Field(ge=0, le=5000)] = 0
    """A withheld observation verifies only if no assimilated one is within so many km. Set it for
    dense data with correlated errors, such as radar."""
    by: Literal["station", "observation"] = "station"
    """What is withheld as a whole. With observation, a station's own nearby reports flatter narrow
    tapers."""
    folds: Annotated[Count, Field(ge=2, le=20)] = 5
    """Into how many folds the observations are split. One is withheld at a time."""
    analyses_every: Duration | None = None
    """For a file that holds several analyses: the time between them, such as 6h. Each takes the
    window around a multiple of it from 00 UTC. By default, a cycle is one analysis, and on a ring
    each time is."""

    @field_validator("types", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [name.strip() for name in value.split(",")] if isinstance(value, str) else value

    @field_validator("analyses_every")
    @classmethod
    def _a_second_or_more(cls, value: timedelta | None) -> timedelta | None:
        if value is not None and value < timedelta(seconds=1):
            raise ValueError("give the time from one analysis to the next, such as 6h")
        return value

    def verifies(self, type_name: str) -> bool:
        """Whether ``types`` names it, in any letter case."""
        return type_name.casefold() in {name.casefold() for name in self.types or ()}
