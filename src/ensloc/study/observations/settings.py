"""The section ``analysis.withholding`` of a study file."""

from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ensloc.core.durations import Duration
from ensloc.core.validation import Count, Number, Section, Text


class WithholdingKeys(Section):
    types: Annotated[tuple[Text, ...], Field(min_length=1)] | None = None  # that verify
    least_distance: Annotated[Number, Field(ge=0, le=5000)] = 0  # km
    by: Literal["station", "observation"] = "station"  # what goes into a fold as a whole
    folds: Annotated[Count, Field(ge=2, le=20)] = 5
    effort: Annotated[Number, Field(ge=0.01, le=100)] = 1  # multiplies the number of trials
    analyses_every: Duration | None = None  # for files that hold several analyses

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
