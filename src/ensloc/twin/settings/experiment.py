"""The keys of an experiment file. ``docs/experiment-file.md`` describes them."""

from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator
from ruamel.yaml import YAML

from ensloc.core.errors import InputError, listed
from ensloc.core.statistics.subsamples import SMALLEST_SIZE
from ensloc.core.validation import Count, Number, PathText, Positive, Section, Text
from ensloc.runtime.settings.loading import load
from ensloc.runtime.settings.run_file import RunFile, method_names
from ensloc.twin.filter.cycling import BLOCKS, InflationChoice
from ensloc.twin.settings.catalogue import METHODS, PRESETS
from ensloc.twin.settings.parts import Lorenz96Keys, ModelKeys, ObservationKeys, RingKeys

_Item = TypeVar("_Item")

Several = Annotated[
    tuple[_Item, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    AfterValidator(lambda values: tuple(dict.fromkeys(values))),
]
_AT_LEAST_ONE = Field(min_length=1)
_Whole = Annotated[int, Field(strict=True, ge=0)]
_Members = Annotated[Count, Field(ge=SMALLEST_SIZE, le=2000)]
_Cycles = Annotated[Count, Field(ge=BLOCKS, le=10**7)]
_Switch = Annotated[bool, Field(strict=True)]


class Periods(Section):
    """In cycles."""

    warm_up: _Whole = 200
    spin_up: _Whole = 100
    training: _Cycles = 1000
    verification: _Cycles = 1000
    reference: _Cycles = 600
    training_seeds: Count = 4
    seeds: Count = 5
    snapshots: Count = 350
    climate_interval: Count = 40


class InflationKeys(Section):
    fixed: Several[Annotated[Number, Field(ge=1)]] = ()
    adaptive: Several[Positive] = ()

    @property
    def choices(self) -> list[InflationChoice]:
        fixed = [InflationChoice("fixed", value) for value in self.fixed]
        adaptive = [InflationChoice("adaptive", value) for value in self.adaptive]
        return fixed + adaptive or [USUAL_INFLATION]


USUAL_INFLATION = InflationChoice("adaptive", 0.6)


class GcKeys(Section):
    half_widths: Annotated[Several[Positive], _AT_LEAST_ONE] | None = None
    vertical_half_widths: Annotated[Several[Positive], _AT_LEAST_ONE] = (1.5,)


class Reference(Section):
    members: _Members = 200
    half_width: Positive | None = None


class StudyChoice(Section):
    output: PathText
    method: Text = "SINGLE"


class Experiment(RunFile):
    NOUN: ClassVar[str] = "experiment"

    name: Text = "experiment"
    preset: Text | None = None
    model: ModelKeys = Lorenz96Keys()
    scenarios: dict[Text, dict[Text, Any] | None] = Field(default_factory=dict)
    observations: ObservationKeys = RingKeys()
    members: Annotated[Several[_Members], _AT_LEAST_ONE] = (20,)
    methods: tuple[str, ...] | None = None
    studies: dict[Text, StudyChoice] = Field(default_factory=dict)
    inflation: InflationKeys = InflationKeys()
    rotation: _Switch = True
    gc: GcKeys = GcKeys()
    map_radius: Annotated[Count, Field(le=10)] = 2
    elf_iterations: Annotated[Count, Field(le=20)] = 5
    generations: Count = 8
    reference: Reference = Reference()
    periods: Periods = Periods()
    full_periods: Periods | None = None
    seed: _Whole = 0
    write_priors: _Switch = False

    def at_full_length(self) -> Self:
        if not self.full_periods:
            raise InputError(f"{self.file}: there is no full length to run. Add full_periods.")
        longer = self.full_periods.model_dump(exclude_unset=True)
        return self.model_copy(update={"periods": self.periods.model_copy(update=longer)})

    @model_validator(mode="before")
    @classmethod
    def _with_preset_and_kinds(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if not value:
            raise ValueError(
                "the file is empty. Give at least one key, such as `preset: sakov2008`"
            )
        name = value.get("preset")
        base = (
            YAML(typ="safe").load(PRESETS[name])
            if isinstance(name, str) and name in PRESETS
            else {}
        )
        base = {"model": {"kind": "lorenz96"}, "observations": {"kind": "ring"}} | base
        return base | {key: _over(base.get(key), own, key) for key, own in value.items()}

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, value: str) -> str:
        if value not in PRESETS:
            raise ValueError(f"there is no such preset. The presets are: {listed(PRESETS, 30)}.")
        return value

    @field_validator("methods", mode="before")
    @classmethod
    def _known_methods(cls, value: Any) -> tuple[str, ...]:
        return method_names(value, list(METHODS), "[GC, CER, ELF]")


def _over(base: Any, own: Any, key: str) -> Any:
    """A section keeps the preset's other keys, unless it is of another kind or a set of choices."""
    if not (isinstance(base, dict) and isinstance(own, dict)) or key in ("scenarios", "inflation"):
        return base if own is None else own
    return base | own if own.get("kind", base.get("kind")) == base.get("kind") else own


def load_experiment(source: str | PathLike[str], *, full: bool = False) -> Experiment:
    """A preset's name, or a file."""
    text = fspath(source)
    if text not in PRESETS and not (Path(text).suffix or Path(text).is_file() or "/" in text):
        raise InputError(
            f"There is no preset or file {text!r}. The presets are: {listed(PRESETS, 30)}."
        )
    experiment = load(Experiment, PRESETS.get(text, text))
    return experiment.at_full_length() if full else experiment
