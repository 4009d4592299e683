"""The keys of a study file. ``docs/study-file.md`` describes them."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, PrivateAttr, field_validator, model_validator

from ensloc.cycles import parse_cycle
from ensloc.errors import suggestion
from ensloc.methods.registry import M15_FIT, METHODS, SCORED
from ensloc.readers.options import Domain, Duration, Input, LevelChoice, Reading, duration_text
from ensloc.readers.patterns import with_home
from ensloc.statistics.blocks import Reference
from ensloc.statistics.subsamples import SMALLEST_SIZE
from ensloc.study.clusters import Cluster, Local
from ensloc.study.m15 import M15, Region
from ensloc.validation import Count, Section, Text

_Masked = TypeVar("_Masked", Domain, Region)

_EARLIEST_DATE = 10_000_101  # as a number; no study has as many cycles


class Sampling(Section):
    size: Annotated[int, Field(strict=True, ge=SMALLEST_SIZE)] | None = None
    seed: Annotated[int, Field(strict=True)] = 0
    reference: Reference = "full"


class Schedule(Section):
    every: Duration = timedelta(minutes=5)
    cron: Text | None = None
    quiet: Duration = timedelta(seconds=30)

    @model_validator(mode="after")
    def _one_usable_rhythm(self) -> Self:
        if "every" in self.model_fields_set and self.cron:
            raise ValueError("give either every or cron, not both")
        if self.every < timedelta(seconds=5):
            raise ValueError("every must be at least 5s")
        return self

    @property
    def in_words(self) -> str:
        return f"at {self.cron!r} (UTC)" if self.cron else f"every {duration_text(self.every)}"


class Study(Section):
    output: Text
    input: Input
    name: Text = "study"
    levels: LevelChoice = None
    domain: Domain = Domain()
    sampling: Sampling = Sampling()
    verify: int | tuple[str, ...] | None = None
    methods: tuple[str, ...] = tuple(METHODS)
    m15: M15 | None = None
    window: Count | None = None
    keep_ensemble: Annotated[bool, Field(strict=True)] = True
    cluster: Cluster = Local()
    schedule: Schedule = Schedule()

    _file: Path = PrivateAttr(Path("study.yaml"))

    @property
    def file(self) -> Path:
        return self._file

    @property
    def reading(self) -> Reading:
        domain = self._with_mask_resolved(self.domain)
        return Reading(**dict(self.input), domain=domain, hydrometeors=self.m15 is not None)

    @property
    def regions(self) -> dict[str, Region]:
        """Those of ``m15``, with their masks' paths resolved."""
        regions = self.m15.regions if self.m15 else {}
        return {name: self._with_mask_resolved(region) for name, region in regions.items()}

    @property
    def scored_methods(self) -> list[str]:
        return list(dict.fromkeys([*self.methods, *([M15_FIT] if self.m15 else [])]))

    def size_for(self, members: int) -> int | None:
        """``sampling.size``. M15 works with five members, so the default must not refuse them."""
        is_small = self.m15 and members < 2 * SMALLEST_SIZE
        return self.sampling.size or (SMALLEST_SIZE if is_small else None)

    def resolve(self, path: str) -> Path:
        """A path of the study file, which is relative to that file."""
        return self._file.parent / with_home(path)

    def read_from(self, file: Path) -> Self:
        """This study, knowing where it came from, and named after that unless it has a name."""
        study = self.model_copy(
            update={} if "name" in self.model_fields_set else {"name": file.stem}
        )
        study._file = file
        return study

    def _with_mask_resolved(self, section: _Masked) -> _Masked:
        if not section.mask:
            return section
        mask = section.mask.model_copy(update={"path": str(self.resolve(section.mask.path))})
        return section.model_copy(update={"mask": mask})

    @model_validator(mode="before")
    @classmethod
    def _bare_m15_is_on(cls, value: Any) -> Any:
        is_bare = isinstance(value, dict) and value.get("m15", {}) is None
        return value | {"m15": {}} if is_bare else value

    @model_validator(mode="after")
    def _m15_fit_has_its_lengths(self) -> Self:
        if M15_FIT in self.methods and not self.m15:
            raise ValueError(f"methods has {M15_FIT}, which needs the lengths. Add `m15: {{}}`")
        return self

    @model_validator(mode="after")
    def _window_leaves_training_cycles(self) -> Self:
        if isinstance(self.verify, int) and self.window and 1 < self.window <= self.verify:
            raise ValueError("verify must be less than window, to leave a cycle for training")
        return self

    @field_validator("cluster", mode="before")
    @classmethod
    def _local_by_default(cls, value: Any) -> Any:
        return {"kind": "local"} | value if isinstance(value, dict) else value

    @field_validator("verify", mode="before")
    @classmethod
    def _count_or_cycles(cls, value: Any) -> Any:
        is_number = type(value) is int and value >= 1
        if is_number and value < _EARLIEST_DATE:
            return value
        times = [value] if is_number or isinstance(value, str | date) else value
        if not times or not isinstance(times, list | tuple):
            raise ValueError(
                "give the number of cycles to verify on, at least 1, or a list of them"
            )
        return tuple(sorted({parse_cycle(time) for time in times}))

    @field_validator("methods", mode="before")
    @classmethod
    def _known_methods(cls, value: Any) -> tuple[str, ...]:
        given = value.split(",") if isinstance(value, str) else value
        if not given or not isinstance(given, list | tuple):
            raise ValueError("give a list of methods, such as [SINGLE, GC, SEC]")
        names = [str(name).upper().replace(" ", "") for name in given]
        for name in names:
            if name not in SCORED:
                raise ValueError(f"there is no method {name!r}. {suggestion(name, SCORED)}")
        return tuple(dict.fromkeys(names))
