"""The ``regions`` of a study file: parts of the domain that are diagnosed apart as well."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ensloc.core.geography import Box
from ensloc.core.validation import Number, Positive, Text
from ensloc.readers.options import MaskFile


class Region(Box):
    """The columns that meet all of these conditions."""

    mask: MaskFile | None = None
    variable: Text | None = None  # whose ensemble mean is compared with `above` and `below`
    level: Positive | None = None  # hPa; by default the column's largest value is compared
    above: Number | None = None
    below: Number | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        has_limit = self.above is not None or self.below is not None
        if bool(self.variable) != has_limit or (self.level and not has_limit):
            raise ValueError("a threshold needs variable, and above or below")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("above must be less than below")
        if not (self.latitude or self.longitude or self.mask or self.variable):
            raise ValueError("give latitude and longitude, a mask, or a variable with a threshold")
        return self


def _named(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError("give each region a name, such as {north: {latitude: [50, 60]}}")
    return value


Regions = Annotated[dict[Text, Region], BeforeValidator(_named), Field(default_factory=dict)]
