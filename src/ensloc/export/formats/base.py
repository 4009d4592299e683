"""What every format has in common."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Literal

from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.request import ExportRequest
from ensloc.export.systems import NamedSystem
from ensloc.export.target import TargetLocalization
from ensloc.methods import registry
from ensloc.verification.folds import AppliedFactor


class Format(ABC):
    """The nearest to a target that a system can take.

    ``__init__`` fits it, and sets ``applied`` and ``notes``. That is done again for each cycle
    that a study leaves out in turn, so all that only the files need belongs in ``files``.
    """

    title: ClassVar[str]
    usual_output: ClassVar[str]  # without a suffix if --output is a folder
    options: ClassVar[tuple[str, ...]]  # that it takes, besides the levels
    system: ClassVar[NamedSystem | None] = None  # if it cannot take every vertical coordinate
    horizontal: ClassVar[Literal["one", "per level"] | None] = None  # the lengths that it takes
    usual_order: ClassVar[Literal["surface first", "top first"]] = "surface first"
    is_always_surface_first: ClassVar[bool] = False  # whatever the order of --levels
    has_sec: ClassVar[bool] = False  # the system can apply the sampling error correction

    convention: str  # what its numbers mean; in ASCII, since it goes into the files
    applied: dict[str, AppliedFactor]  # what the system makes of the files, for each use of them
    notes: list[str]

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        self.target = target
        self.request = request

    @classmethod
    def holds(cls, method_name: str) -> bool:
        """Whether the system can apply the method, if only in a simpler form."""
        method = registry.named(method_name)
        return cls.has_sec if method.after_sec else method.has_fixed_factor

    @classmethod
    def takes_coordinate(cls, coordinate: VerticalCoordinate) -> bool:
        return cls.system is None or coordinate.kind in cls.system.coordinate_kinds

    @abstractmethod
    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        """What to write, by path."""
