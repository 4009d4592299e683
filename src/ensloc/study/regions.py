"""The ``regions`` of a study file: sets of columns that are also diagnosed by themselves."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ensloc.core.geography import Box
from ensloc.core.validation import Number, Text
from ensloc.readers.options import MaskFile


class Region(Box):
    """The columns that meet all of these conditions."""

    mask: MaskFile | None = None
    """A field on the ensemble's grid that marks the region's columns."""
    variable: Text | None = None
    """The variable whose ensemble mean is compared with above and below."""
    level: Number | None = None
    """The level on which it is compared. By default, the column's maximum."""
    above: Number | None = None
    """A lower limit, in the variable's units."""
    below: Number | None = None
    """An upper limit, in the variable's units."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        has_limit = self.above is not None or self.below is not None
        has_threshold_key = bool(self.variable or self.level is not None or has_limit)
        if has_threshold_key and not (self.variable and has_limit):
            raise ValueError("a threshold needs variable, and above or below")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("above must be less than below")
        if not (self.latitude or self.longitude or self.mask or self.variable):
            raise ValueError("give latitude and longitude, a mask, or a variable with a threshold")
        return self


def _must_be_named(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError("give each region a name, such as {north: {latitude: [50, 60]}}")
    return value


Regions = Annotated[
    dict[Text, Region], BeforeValidator(_must_be_named), Field(default_factory=dict)
]
