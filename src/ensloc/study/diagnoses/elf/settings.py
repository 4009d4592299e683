"""The ``elf`` section of a study file, which matters once there is an ``input.truth``."""

from typing import Annotated

from pydantic import Field

from ensloc.core.validation import Count, Positive, Section, Text


class ElfKeys(Section):
    errors: dict[Text, Positive] = Field(default_factory=dict)  # standard deviations, by label
    inflation: Annotated[bool, Field(strict=True)] = False
    class_width: Positive | None = None  # km
    max_separation: Positive | None = None  # km
    pairs: Count = 4000
