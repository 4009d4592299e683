"""The keys of a study file. Their docstrings make their page of the manual."""

import re
from datetime import timedelta
from os import PathLike
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from ensloc.core.cycles import parse_cycle
from ensloc.core.durations import Duration, duration_text
from ensloc.core.errors import InputError
from ensloc.core.statistics.slabs import Reference
from ensloc.core.statistics.subsamples import SMALLEST_SIZE, USUAL_SIZE, subsample_size
from ensloc.core.validation import Count, Section, Text
from ensloc.methods import registry
from ensloc.readers.level_keys import LevelChoice
from ensloc.readers.options import Domain, Input, ReadOptions
from ensloc.runtime.settings.loading import load
from ensloc.runtime.settings.run_file import RunFile, method_names
from ensloc.study.diagnoses.elf.settings import ElfKeys
from ensloc.study.diagnoses.m15.settings import M15Keys
from ensloc.study.diagnoses.trials.settings import AnalysisKeys
from ensloc.study.regions import Region, Regions
from ensloc.verification.reference_size import reference_warning

LEAVE_ONE_OUT = "leave-one-out"
Verify = int | tuple[str, ...] | Literal["leave-one-out"] | None

_Masked = TypeVar("_Masked", Domain, Region)

_EARLIEST_DATE = 10_000_101  # as a number; no study has as many cycles


class Sampling(Section):
    size: int | tuple[int, ...] | None = None
    """The members of a subsample, from 4 to one fewer than the ensemble has. Or a list of such
    sizes. By default, 40, or half the members if there are fewer than 80."""
    seed: Annotated[int, Field(strict=True)] = 0
    """Chooses the subsamples, and the sample of the trials."""
    reference: Reference = "full"
    """Whether a subsample is compared with all members, or with those outside it. By default, full,
    or with analysis held-out if the ensemble is too small for that."""
    columns: Count | None = None
    """How many whole columns a cycle keeps for adaptive methods. By default, up to 128 MB."""

    @field_validator("size", mode="before")
    @classmethod
    def _whole_numbers(cls, value: Any) -> Any:
        sizes = value if isinstance(value, list | tuple) else [value]
        are_usable = all(type(size) is int and size >= SMALLEST_SIZE for size in sizes)
        if not (sizes and are_usable):
            raise ValueError(f"give a whole number of at least {SMALLEST_SIZE}, or a list of them")
        return value


class MapKeys(Section):
    radius: Annotated[int, Field(strict=True, ge=0, le=10)] | None = None
    """The levels on either side that MAP uses. By default, chosen by cross-validation."""


class Schedule(Section):
    every: Duration = timedelta(minutes=5)
    """The time between two looks for new cycles."""
    cron: Text | None = None
    """When to look instead, as a cron expression in UTC."""
    quiet: Duration = timedelta(seconds=30)
    """How long a file must have been left alone before it is read."""

    @model_validator(mode="after")
    def _one_usable_rhythm(self) -> Self:
        if "every" in self.model_fields_set and self.cron:
            raise ValueError("give either every or cron, not both")
        if self.every < timedelta(seconds=5):
            raise ValueError("every must be at least 5s")
        return self

    @property
    def in_words(self) -> str:
        if self.cron:
            return f"at {self.cron!r} (UTC)"
        return f"every {duration_text(self.every)}"


class Study(RunFile):
    """A study file. Outside ``diagnoses``, only this class names a diagnosis, for its keys."""

    output: Text
    """The folder for the results."""
    input: Input
    """The ensemble, or the observation files."""
    levels: LevelChoice = None
    """Pressures in hPa, heights or depths in m, or native for the model's own levels. By default,
    chosen from the files."""
    domain: Domain = Domain()
    """The columns to use, and their weights."""
    sampling: Sampling = Sampling()
    """The subsamples whose correlations are scored."""
    verify: Verify = None
    """The cycles to score on: the last N, a list, or leave-one-out. The others train. By default,
    the last fifth, and at least one."""
    methods: tuple[str, ...] = registry.STUDY_DEFAULTS
    """The methods to score. By default, those of Necker et al. (2023) and M15, and with analysis
    also HYBRID."""
    map: MapKeys = MapKeys()
    """The keys of the method MAP."""
    m15: M15Keys | None = None
    """Diagnose horizontal and vertical lengths from the ensemble alone. `m15: {}` turns it on."""
    elf: ElfKeys = ElfKeys()
    """The keys of the empirical localization functions, which need input.truth."""
    analysis: AnalysisKeys | None = None
    """Tune the localization by the error of trial analyses. `analysis: {}` turns it on."""
    regions: Regions
    """Named parts of the domain that are fitted, scored and diagnosed as well."""
    window: Count | None = None
    """Use only the latest N cycles. By default, all."""
    keep_ensemble: Annotated[bool, Field(strict=True)] = True
    """Whether to keep each cycle's interpolated ensemble once the cycle is done. A rerun rebuilds
    it."""
    cycles_at_once: Count | None = None
    """The most cycles to compute side by side. By default, as many as there is room for."""
    schedule: Schedule = Schedule()
    """When `ensloc serve` looks for new cycles."""

    @property
    def reading(self) -> ReadOptions:
        """What the readers need of the study."""
        domain = self._with_mask_resolved(self.domain)
        return ReadOptions(
            **dict(self.input),
            domain=domain,
            hydrometeors=self.m15 is not None,
            keeps_native_levels=self.levels == "native",
        )

    @property
    def resolved_regions(self) -> dict[str, Region]:
        """Those at the top or under ``m15``, with their masks' paths resolved."""
        regions = self.regions
        if not regions and self.m15:
            regions = self.m15.regions
        return {name: self._with_mask_resolved(region) for name, region in regions.items()}

    def region_key(self, name: str) -> str:
        """Where the study file has this region, for a message."""
        return f"regions.{name}" if self.regions else f"m15.regions.{name}"

    @property
    def trial_methods(self) -> list[str]:
        """Those that the trials tune on request. ``analysis.static`` asks for the default ones."""
        if self.analysis is None:
            return []
        names = [name for name in self.methods if registry.named(name).parts]
        if "methods" not in self.model_fields_set or self.analysis.static:
            names += registry.TRIAL_DEFAULTS
        return list(dict.fromkeys(names))

    @property
    def chooses_trial_methods(self) -> bool:
        """Whether it asks for its ``trial_methods``, and does not only get them by default."""
        has_static = self.analysis is not None and self.analysis.static is not None
        return has_static or "methods" in self.model_fields_set

    @property
    def needs_columns(self) -> bool:
        """Whether each cycle must keep a sample of whole columns."""
        return any(registry.named(name).needs_columns for name in self.methods)

    @property
    def methods_using_places(self) -> list[str]:
        """Those for which that sample must say where each column lies."""
        return [name for name in self.methods if registry.named(name).uses_places]

    def sizes_for(self, members: int) -> list[int]:
        """The subsample sizes, checked against the members. The main one, nearest 40, is first."""
        given = self.sampling.size
        # The lengths can be diagnosed from five members, so the default must not refuse them.
        if given is None and self.m15 and members < 2 * SMALLEST_SIZE:
            given = SMALLEST_SIZE
        wanted = given if isinstance(given, tuple) else (given,)
        sizes = {subsample_size(size, members, "sampling.size") for size in wanted}
        return sorted(sorted(sizes), key=_factor_from_usual_size)

    def reference_for(self, members: int) -> Reference:
        """With ``analysis``, an ensemble that is too small for a full reference holds one out."""
        if self.analysis is None or "reference" in self.sampling.model_fields_set:
            return self.sampling.reference
        sizes = self.sizes_for(members)
        fewest = min(self.input.min_members or members, members)
        can_hold_out = fewest - max(sizes) >= SMALLEST_SIZE
        is_too_small = reference_warning(members, sizes[0], "full") is not None
        return "held-out" if is_too_small and can_hold_out else "full"

    def check_members(self, members: int, sizes: list[int]) -> None:
        """Refuse a cycle whose members cannot supply the study's subsamples."""
        largest = subsample_size(max(sizes), members, "sampling.size")
        if self.sampling.reference == "held-out" and members - largest < SMALLEST_SIZE:
            raise InputError(
                f"a held-out reference needs {SMALLEST_SIZE} members beside the subsample, but "
                f"{members} less {largest} leave fewer. "
                "Lower sampling.size, or use a full reference."
            )
        for name in self.methods:
            registry.named(name).check_members(members, largest)

    def _methods_needing(self, diagnosis: str) -> list[str]:
        return [name for name in self.methods if registry.named(name).diagnosis == diagnosis]

    def _with_mask_resolved(self, section: _Masked) -> _Masked:
        if not section.mask:
            return section
        mask = section.mask.model_copy(update={"path": str(self.resolve(section.mask.path))})
        return section.model_copy(update={"mask": mask})

    @model_validator(mode="before")
    @classmethod
    def _bare_key_is_on(cls, value: Any) -> Any:
        """``m15:`` or ``analysis:`` with nothing after it switches that diagnosis on."""
        if not isinstance(value, dict):
            return value
        bare_keys = [key for key in ("m15", "analysis") if key in value and value[key] is None]
        return value | {key: {} for key in bare_keys}

    @model_validator(mode="after")
    def _regions_once(self) -> Self:
        if self.regions and self.m15 and self.m15.regions:
            raise ValueError("there are regions both at the top and under m15. Keep one of them")
        return self

    @model_validator(mode="after")
    def _m15_is_on_if_needed(self) -> Self:
        needing = self._methods_needing("m15")
        if needing and not self.m15:
            raise ValueError(f"methods has {needing[0]}, which needs the lengths. Add `m15: {{}}`")
        return self

    @model_validator(mode="after")
    def _trials_are_on_if_needed(self) -> Self:
        needing = [name for name in self.methods if not registry.named(name).is_scorable]
        if needing and not self.analysis:
            raise ValueError(
                f"methods has {needing[0]}, which the trials tune. Add `analysis: {{}}`"
            )
        return self

    @model_validator(mode="after")
    def _elf_has_its_truth(self) -> Self:
        is_wanted = bool(self._methods_needing("elf")) or self.elf != ElfKeys()
        if is_wanted and not self.input.truth:
            raise ValueError("the ELF needs the nature run of an OSSE. Add input.truth")
        return self

    @model_validator(mode="after")
    def _window_leaves_training_cycles(self) -> Self:
        if isinstance(self.verify, int) and self.window and 1 < self.window <= self.verify:
            raise ValueError("verify must be less than window, to leave a cycle for training")
        return self

    @field_validator("verify", mode="before", json_schema_input_type=Count | Text | list[Text])
    @classmethod
    def _count_or_cycles(cls, value: Any) -> Any:
        """Read a count of the latest cycles, one cycle, a list of cycles, or leave-one-out."""
        if isinstance(value, str):
            with_hyphens = re.sub(r"[\s_]", "-", value.lower())
            if with_hyphens == LEAVE_ONE_OUT:
                return LEAVE_ONE_OUT
            return (parse_cycle(value),)
        if type(value) is int and value >= _EARLIEST_DATE:  # YAML reads 2016052903 as a number
            return (parse_cycle(value),)
        if type(value) is int and value >= 1:
            return value
        if isinstance(value, list | tuple) and value:
            return tuple(sorted({parse_cycle(time) for time in value}))
        raise ValueError("give the number of cycles to verify on, a list of them, or leave-one-out")

    @field_validator("methods", mode="before")
    @classmethod
    def _known_methods(cls, value: Any) -> tuple[str, ...]:
        known = registry.spellings(registry.for_studies())
        example = f"[{registry.BEST_FIXED.name}, {registry.USUAL_CHOICE.name}]"
        given = method_names(value, known, example)
        return tuple(dict.fromkeys(registry.named(name).name for name in given))


def _factor_from_usual_size(size: int) -> float:
    return max(size / USUAL_SIZE, USUAL_SIZE / size)


def load_study(path: str | PathLike[str]) -> Study:
    return load(Study, path)
