"""The ``m15`` section of a study file, most of which ``localization_lengths`` takes too."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ensloc.arrays import Floats
from ensloc.errors import InputError, counted
from ensloc.geography import Box
from ensloc.methods.lengths.repeats import Diagnosis
from ensloc.readers.options import MaskFile
from ensloc.statistics.class_sums import Sampler
from ensloc.statistics.separation import Classes, Sphere, choose_classes
from ensloc.validation import Count, Section, Text

FIT_KEYS = {"min_pairs", "target_size"}  # the stored moments do not depend on these

_FEWEST_MEMBERS = 5
_USUAL_MIN_PAIRS = 1000

_Number = Annotated[float, Field(allow_inf_nan=False)]
_Positive = Annotated[_Number, Field(gt=0)]


class LengthOptions(Section):
    class_width: _Positive | None = None  # km
    max_separation: _Positive | None = None  # km
    pairs: Count = 10_000
    repeats: Count = 10
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    threshold: Annotated[_Number, Field(ge=0)] = 1e-12
    min_pairs: Count | None = None
    target_size: Annotated[int, Field(strict=True, ge=2)] | None = None

    def sampler(self, latitude: Floats, longitude: Floats) -> Sampler:
        sphere = Sphere.of(latitude, longitude)
        classes = choose_classes(sphere, self.class_width, self.max_separation)
        return Sampler(sphere, classes, self.pairs, self.threshold, self.seed)

    def diagnosis(self, classes: Classes, levels: Floats) -> Diagnosis:
        min_pairs = self.min_pairs or min(_USUAL_MIN_PAIRS, max(self.pairs // 4, 1))
        return Diagnosis(classes.centres, np.log(levels), min_pairs, self.target_size)

    def attributes(self, classes: Classes, members: int) -> dict[str, Any]:
        """For the result, with the defaults resolved."""
        return self.model_dump(include={"pairs", "repeats", "seed", "threshold"}) | {
            "class_width": classes.width,
            "members": members,
            "target_size": self.target_size or members,
        }


class Region(Box):
    """The columns that meet all of these conditions."""

    mask: MaskFile | None = None
    variable: Text | None = None  # whose ensemble mean is compared with `above` and `below`
    level: _Positive | None = None  # hPa; by default the column's largest value is compared
    above: _Number | None = None
    below: _Number | None = None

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


class M15(LengthOptions):
    regions: dict[Text, Region] = Field(default_factory=dict)

    @field_validator("regions", mode="before")
    @classmethod
    def _named(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            raise ValueError("give each region a name, such as {north: {latitude: [50, 60]}}")
        return value


def check_members(members: int) -> None:
    if members < _FEWEST_MEMBERS:
        raise InputError(
            f"The ensemble has {counted(members, 'member')}, but m15 needs at least "
            f"{_FEWEST_MEMBERS} to estimate its fourth moments. Supply more."
        )
