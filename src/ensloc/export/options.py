"""What the user may ask of an export."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.export.merge.source import SourceText

_USUAL_VARIANCE = 0.99


@dataclass(frozen=True)
class ExportOptions:
    """Each is named like its option of ``ensloc export``, and is None unless it was given."""

    levels: Floats | None = None  # the model's, in the units of the study's
    horizontal_length: Floats | None = None  # Daley lengths in km: one, or one per level
    vertical_coordinate: Floats | None = None  # the model's, on each level
    repair: Literal["unit", "own"] | None = None  # the diagonal of the repaired matrix
    variance: float | None = None  # the share that the leading modes keep
    sec_size: Sequence[int] | None = None  # further ensemble sizes for a table of SEC
    name: dict[str, list[str]] | None = None  # what the system calls the variables, by label
    merge: SourceText | None = None  # the user's own configuration

    def __post_init__(self) -> None:
        if not 0 < self.variance_to_keep <= 1:
            raise InputError("--variance is a share above 0 and at most 1, such as 0.95.")

    @property
    def given(self) -> list[str]:
        """The names of the options that were given, and that only some formats have a use for."""
        names = [option.name for option in fields(self) if option.name != "merge"]
        return [name for name in names if getattr(self, name) is not None]

    @property
    def variance_to_keep(self) -> float:
        return _USUAL_VARIANCE if self.variance is None else self.variance

    def names_of(self, label: str) -> list[str]:
        if self.name is None:
            return []
        return self.name.get(label, [])
