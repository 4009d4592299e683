"""What every format has in common."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Literal

from ensloc.export.folds import Applied
from ensloc.export.job import Job, Wanted
from ensloc.export.stamp import Content, Stamp


class Format(ABC):
    """Making one fits it. That is done again for each cycle that a study leaves out in turn."""

    title: ClassVar[str]
    convention: ClassVar[str]  # in ASCII, since it goes into the files
    usual_output: ClassVar[str]  # without a suffix if --output is a folder
    options: ClassVar[tuple[str, ...]]  # that it takes, besides the levels
    horizontal: ClassVar[Literal["one", "per level"] | None] = None
    order: ClassVar[Literal["surface first", "top first"]] = "surface first"
    follows_model_order: ClassVar[bool] = True  # if --levels gives one
    has_sec: ClassVar[bool] = False

    applied: dict[str, Applied]  # what the system makes of the files, for each way to use them
    notes: list[str]

    def __init__(self, wanted: Wanted, job: Job) -> None:
        self.wanted, self.job = wanted, job

    @abstractmethod
    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]: ...
