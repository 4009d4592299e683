"""The ``elf`` section of a study file, which matters once there is an ``input.truth``."""

from typing import Annotated

from pydantic import Field

from ensloc.core.validation import Count, Positive, Section, Text


class ElfKeys(Section):
    errors: dict[Text, Positive] = Field(default_factory=dict)
    """The observations' standard deviations by label. By default, the ensemble's spread."""
    inflation: Annotated[bool, Field(strict=True)] = False
    """Whether the value at zero distance is free, as empirical inflation."""
    class_width: Positive | None = None
    """The width of a class of horizontal distance, in km. By default, as for m15."""
    max_separation: Positive | None = None
    """The largest distance, in km. By default, as for m15."""
    pairs: Count = 4000
    """Pairs of columns in each class and cycle. Fewer are drawn if their columns exceed 512 MB."""
