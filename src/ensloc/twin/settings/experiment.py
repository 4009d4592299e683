"""The keys of an experiment file. Their docstrings make their page of the manual."""

from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator
from ruamel.yaml import YAML

from ensloc.core.errors import InputError, listed
from ensloc.core.statistics.subsamples import SMALLEST_SIZE
from ensloc.core.validation import Count, Number, PathText, Positive, Section, Text
from ensloc.methods import registry
from ensloc.runtime.settings.loading import load
from ensloc.runtime.settings.run_file import RunFile, method_names
from ensloc.twin.filter.cycling import BLOCKS, InflationChoice
from ensloc.twin.settings.model_keys import Lorenz96Keys, ModelKeys
from ensloc.twin.settings.observation_keys import ObservationKeys, RingKeys
from ensloc.twin.settings.presets import PRESETS

USUAL_INFLATION = InflationChoice("adaptive", 0.6)

_DEFAULT_KINDS = {"model": {"kind": "lorenz96"}, "observations": {"kind": "ring"}}
_NEVER_MERGED = ("scenarios", "inflation")  # sets of choices, which replace the preset's

_Item = TypeVar("_Item")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _without_repeats(values: tuple[_Item, ...]) -> tuple[_Item, ...]:
    return tuple(dict.fromkeys(values))


# One value, or a list of them.
_Several = Annotated[tuple[_Item, ...], BeforeValidator(_as_list), AfterValidator(_without_repeats)]
_AT_LEAST_ONE = Field(min_length=1)
_Whole = Annotated[int, Field(strict=True, ge=0)]
_Members = Annotated[Count, Field(ge=SMALLEST_SIZE, le=2000)]
_Cycles = Annotated[Count, Field(ge=BLOCKS, le=10**7)]
_Share = Annotated[Positive, Field(lt=1)]
_Switch = Annotated[bool, Field(strict=True)]


class Periods(Section):
    """A period is one nature run. The filter warms up, spins up, and is then scored on it."""

    warm_up: _Whole = 200
    """Cycles from the climate, which all methods share."""
    first_error: Annotated[Positive, Field(le=1)] = 1
    """The error and spread with which the warm-up starts, as a share of the climate's. Near the
    error that the filter will reach, it shortens the warm-up."""
    spin_up: _Whole = 100
    """Each method's own cycles before it is scored."""
    training: _Cycles = 1000
    """Scored cycles of a training period."""
    verification: _Cycles = 1000
    """Scored cycles of a verification period."""
    reference: _Cycles = 600
    """Cycles of the large ensemble's run."""
    training_seeds: Count = 4
    """How many training periods."""
    seeds: Count = 5
    """How many verification periods."""
    snapshots: Count = 350
    """The most priors that a run keeps for fitting. On a globe each takes 0.27 MB a member."""
    climate_interval: Count = 40
    """Cycles between the states that stand for the climate."""


class InflationKeys(Section):
    fixed: _Several[Annotated[Number, Field(ge=1)]] = ()
    """Factors on the variance, from which tuning starts. A single one is held."""
    adaptive: _Several[Positive] = ()
    """Standard deviations of the adaptive inflation's prior, likewise."""

    @property
    def choices(self) -> list[InflationChoice]:
        choices = [InflationChoice("fixed", value) for value in self.fixed]
        choices += [InflationChoice("adaptive", value) for value in self.adaptive]
        return choices or [USUAL_INFLATION]


class TaperKeys(Section):
    """The half-widths of the Gaspari–Cohn taper that training tries."""

    half_widths: Annotated[_Several[Positive], _AT_LEAST_ONE] | None = None
    """In grid points on a ring, and in km on a globe. A single one is held. By default, ten from 2
    to 60 for each 40 points of a ring, and 1000, 2000 and 3000 km."""
    vertical_half_widths: Annotated[_Several[Positive], _AT_LEAST_ONE] = (1.5,)
    """In ln p. The horizontal ones are first tried with the first of these. By default, a search
    from 1.5."""
    verify: Literal["all", "neighbours", "best"] = "all"
    """Which of the horizontal half-widths that were tried are verified too."""


class HybridKeys(Section):
    """Of a hybrid that the experiment trains itself. The lists are where its search starts."""

    extra_members: _Members = 40
    """How many join the ensemble in each analysis."""
    static_weights: Annotated[_Several[_Share], _AT_LEAST_ONE] | None = None
    """Their weights to try, below 1. A single one is held. By default, a search from 0.05 on a
    ring, and from 0.4 on a globe."""
    widenings: Annotated[_Several[Positive], _AT_LEAST_ONE] | None = None
    """Factors on GC's half-widths to try. A single one is held. By default, a search from 1.5."""


class ReferenceKeys(Section):
    """The large ensemble, from whose run some methods learn."""

    members: _Members = 200
    """Its size, at least twice the largest of members."""
    half_width: Positive | None = None
    """The half-width of its taper. By default, none on a ring, and the widest listed on a globe."""


class StudyChoice(Section):
    """A localization that a finished study has fitted, or that its trials have tuned."""

    output: PathText
    """The study's output folder."""
    method: Text = registry.BEST_FIXED.name
    """The name of the method in its results."""
    tuned: _Switch = False
    """Take the trials' setting, of a method that has a fitted factor too."""


class Experiment(RunFile):
    NOUN: ClassVar[str] = "experiment"

    name: Text = "experiment"
    """What the report and the Prefect UI call it. By default, the file's name."""
    preset: Text | None = None
    """A preset to start from. The keys of this file change it."""
    model: ModelKeys = Lorenz96Keys()
    """The model of the nature runs. By default, Lorenz-96."""
    scenarios: dict[Text, dict[Text, Any] | None] = Field(default_factory=dict)
    """Forecast models by name, each as the keys of model that differ from the truth's, such as
    `{perfect: {}, wrong: {forcing: 7}}`. By default, a perfect one."""
    observations: ObservationKeys = RingKeys()
    """What is observed in each cycle."""
    members: Annotated[_Several[_Members], _AT_LEAST_ONE] = (20,)
    """One ensemble size, or several. By default, 20."""
    methods: tuple[str, ...] | None = None
    """The localizations to compare. GC always runs, as the baseline. By default, 13 on a ring, and
    on a globe FREE, CER and ELF."""
    studies: dict[Text, StudyChoice] = Field(default_factory=dict)
    """Localizations from finished studies, each under a name of your choice."""
    inflation: InflationKeys = InflationKeys()
    """Where the tuning of the inflation starts. By default, from an adaptive one of 0.6."""
    rotation: _Switch = True
    """Whether to mix the members at random after each analysis."""
    gc: TaperKeys = TaperKeys()
    """Where the tuning of Gaspari–Cohn starts."""
    widen: _Switch = True
    """Whether tuning goes on beyond the listed values."""
    map_radius: Annotated[Count, Field(le=10)] = 2
    """The neighbours on either side that MAP-VECTOR uses."""
    elf_iterations: Annotated[Count, Field(le=20)] = 5
    """How often the ELF is fitted."""
    generations: Count = 8
    """How many generations OPTIMIZED's search has."""
    hybrid: HybridKeys = HybridKeys()
    """The keys of the method HYBRID."""
    reference: ReferenceKeys = ReferenceKeys()
    """A large ensemble, for the methods that learn from one."""
    periods: Periods = Periods()
    """How long the runs are, and how many."""
    full_periods: Periods | None = None
    """The keys of periods that --full changes."""
    seed: _Whole = 0
    """Chooses the truths, the observations' errors and the first ensembles."""
    write_priors: _Switch = False
    """Whether to write GC's training run as the input of a study, with the largest size and the
    first scenario."""
    write_observations: _Switch = False
    """Likewise for its observations and their priors."""

    def at_full_length(self) -> Self:
        """The same experiment, with the keys of ``full_periods`` in place of those in periods."""
        if not self.full_periods:
            raise InputError(f"{self.file}: there is no full length to run. Add full_periods.")
        changes = self.full_periods.model_dump(exclude_unset=True)
        return self.model_copy(update={"periods": self.periods.model_copy(update=changes)})

    @model_validator(mode="before")
    @classmethod
    def _on_top_of_the_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if not given:
            raise ValueError(
                "the file is empty. Give at least one key, such as `preset: sakov2008`"
            )
        keys = _DEFAULT_KINDS | _keys_of_preset(given.get("preset"))
        for key, value in given.items():
            keys[key] = _merged(key, keys.get(key), value)
        return keys

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, value: str) -> str:
        if value not in PRESETS:
            raise ValueError(f"there is no such preset. The presets are: {listed(PRESETS, 30)}.")
        return value

    @field_validator("methods", mode="before")
    @classmethod
    def _known_methods(cls, value: Any) -> tuple[str, ...]:
        known = registry.spellings(registry.cyclable())
        return method_names(value, known, example=f"[{listed(registry.GLOBE_DEFAULTS)}]")


def load_experiment(source: str | PathLike[str], *, full: bool = False) -> Experiment:
    """Read the preset with this name, or else the file."""
    text = fspath(source)
    if text in PRESETS:
        experiment = load(Experiment, PRESETS[text])
    elif Path(text).suffix or "/" in text or Path(text).is_file():
        experiment = load(Experiment, text)
    else:
        raise InputError(
            f"There is no preset or file {text!r}. The presets are: {listed(PRESETS, 30)}."
        )
    return experiment.at_full_length() if full else experiment


def _keys_of_preset(name: Any) -> dict[str, Any]:
    """A wrong name has none. The key's validator refuses it, with its line in the file."""
    if isinstance(name, str) and name in PRESETS:
        return dict(YAML(typ="safe").load(PRESETS[name]))
    return {}


def _merged(key: str, of_preset: Any, given: Any) -> Any:
    """A section keeps the preset's other keys, unless it is of another kind."""
    if given is None:
        return of_preset
    are_sections = isinstance(of_preset, dict) and isinstance(given, dict)
    if not are_sections or key in _NEVER_MERGED:
        return given
    if "kind" in given and given["kind"] != of_preset.get("kind"):
        return given
    return of_preset | given
