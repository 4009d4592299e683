"""The ``analysis`` section of a study file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ensloc.core.errors import suggestion
from ensloc.core.validation import Count, Number, PathText, Positive, Section, Text
from ensloc.export.systems import SYSTEMS
from ensloc.study.observations.settings import WithholdingKeys
from ensloc.verification.trials.design import FEWEST_PRIOR_MEMBERS

MOST_MEMBERS = 1000
MOST_LETKF_MEMBERS = 200  # its cost grows with their square and cube


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Labels = Annotated[tuple[Text, ...], BeforeValidator(_as_list), Field(min_length=1)]
_Levels = Annotated[tuple[Number, ...], BeforeValidator(_as_list), Field(min_length=1)]


class _NetworkKeys(Section):
    """Without either of the first two, the spacing is chosen to suit the grid."""

    stations: PathText | None = None
    """In place of spacing, a CSV file with the columns latitude and longitude."""
    spacing: Annotated[Number, Field(ge=0.001)] | None = None
    """The distance between stations, in km. By default, what gives about 150 stations or 1600
    observations, and at most one station for nine columns."""
    errors: dict[Text, Positive] = Field(default_factory=dict)
    """The observation errors' standard deviations by variable, in its units. By default, the
    ensemble's spread of that quantity and level."""

    @model_validator(mode="after")
    def _placed_one_way(self) -> Self:
        if self.stations and self.spacing:
            raise ValueError("give either stations or spacing, not both")
        return self


class ProfileKeys(_NetworkKeys):
    kind: Literal["profiles"]
    variables: _Labels | None = None
    """The labels of the variables that are observed. By default, all."""
    levels: _Levels | None = None
    """The levels that are observed, in the study's units. By default, evenly spread ones that make
    up to 32 values a station."""


class PointKeys(_NetworkKeys):
    kind: Literal["points"]
    variables: _Labels | None = None
    """The labels of the variables that are observed. By default, all."""
    levels: _Levels
    """The levels that are observed, in the study's units."""


class ChannelKeys(Section):
    """A mean over a layer, with weights that are a Gaussian in the vertical distance."""

    variable: Text
    """The label of the variable that is averaged."""
    peak: Number
    """The level at which the weights are largest."""
    width: Positive
    """The Gaussian's standard deviation, in ln p, metres or levels."""


class LayerMeanKeys(_NetworkKeys):
    kind: Literal["radiances"]
    channels: Annotated[tuple[ChannelKeys, ...], BeforeValidator(_as_list), Field(min_length=1)]
    """The layers that each station observes."""


class FileKeys(Section):
    """The places, types and errors in a system's observation files."""

    kind: Literal["file"]
    path: PathText
    """The observation files. Without {cycle}, they serve every cycle."""
    types: dict[Text, Text] = Field(default_factory=dict)
    """The variable that a type observes, such as `{"*_DEWPOINT": Q}`, or none to leave it out. By
    default, the usual temperatures, humidities, winds, salinities and currents."""
    variables: _Labels | None = None
    """The labels of the variables that are observed. By default, all."""
    errors: dict[Text, Positive] = Field(default_factory=dict)
    """Standard deviations by variable, in place of the files'."""


NetworkKeys = ProfileKeys | PointKeys | LayerMeanKeys | FileKeys


class CurrentKeys(Section):
    """The user's present setting. Without a vertical half-width, it has no vertical taper."""

    horizontal_half_width: Positive
    """Gaspari and Cohn's c, in km: the taper reaches 0 at twice this."""
    vertical_half_width: Positive | None = None
    """The same in ln p, metres or levels. By default, no vertical taper."""
    sampling_error_correction: bool = False
    """Whether you run DART with it."""


class StaticKeys(Section):
    """Draws of the user's static covariance, or forecast differences. A bare path will do."""

    BARE_KEY = "path"

    path: PathText
    """Files like those of the members. Each member and each time in them is one draw."""


class AnalysisKeys(Section):
    system: Annotated[Text | None, Field(examples=list(SYSTEMS))] = None
    """The DA system to tune for. By default, an EnVar with a Gaspari–Cohn taper."""
    members: Annotated[Count, Field(ge=FEWEST_PRIOR_MEMBERS, le=MOST_MEMBERS)] | None = None
    """The ensemble size to tune for. By default, the ensemble's own."""
    observations: Annotated[
        tuple[Annotated[NetworkKeys, Field(discriminator="kind")], ...],
        BeforeValidator(_as_list),
        Field(min_length=1),
    ] = (ProfileKeys(kind="profiles"),)
    """The networks that the trials assimilate. By default, profiles of all variables."""
    current: CurrentKeys | None = None
    """Your present half-widths, to which the gain is then compared."""
    static: StaticKeys | None = None
    """Draws of your static covariance, for a hybrid. By default, the study's own archive."""
    patch_observations: Annotated[Count, Field(ge=100, le=8000)] = 2000
    """The most observations in one trial."""
    effort: Annotated[Number, Field(ge=0.01, le=100)] = 1
    """Multiplies the number of trials, and their cost. Lower it for a first look, and raise it if
    the intervals are too wide."""
    withholding: WithholdingKeys = WithholdingKeys()
    """How observations are withheld, if the input is observation files."""

    @field_validator("system")
    @classmethod
    def _known_system(cls, value: str) -> str:
        return system_name(value)

    @model_validator(mode="after")
    def _system_has_the_correction(self) -> Self:
        has_sec = self.system is not None and SYSTEMS[self.system].has_sec
        if self.current and self.current.sampling_error_correction and not has_sec:
            raise ValueError(
                "only DART has current.sampling_error_correction. Remove it, or set system: dart"
            )
        return self


def system_name(given: str) -> str:
    name = given.strip().lower()
    if name not in SYSTEMS:
        raise ValueError(f"there is no such system. {suggestion(name, SYSTEMS)}")
    return name
