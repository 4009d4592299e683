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

    stations: PathText | None = None  # a CSV file
    spacing: Annotated[Number, Field(ge=0.001)] | None = None  # km
    errors: dict[Text, Positive] = Field(default_factory=dict)  # standard deviations, by variable

    @model_validator(mode="after")
    def _placed_one_way(self) -> Self:
        if self.stations and self.spacing:
            raise ValueError("give either stations or spacing, not both")
        return self


class ProfileKeys(_NetworkKeys):
    kind: Literal["profiles"]
    variables: _Labels | None = None
    levels: _Levels | None = None


class PointKeys(_NetworkKeys):
    kind: Literal["points"]
    variables: _Labels | None = None
    levels: _Levels


class ChannelKeys(Section):
    """A mean over a layer, with weights that are a Gaussian in the vertical distance."""

    variable: Text
    peak: Number  # a level
    width: Positive  # the Gaussian's standard deviation


class LayerMeanKeys(_NetworkKeys):
    kind: Literal["radiances"]
    channels: Annotated[tuple[ChannelKeys, ...], BeforeValidator(_as_list), Field(min_length=1)]


class FileKeys(Section):
    """The places, types and errors in a system's observation files."""

    kind: Literal["file"]
    path: PathText
    types: dict[Text, Text] = Field(default_factory=dict)  # labels, by a pattern for types' names
    variables: _Labels | None = None
    errors: dict[Text, Positive] = Field(default_factory=dict)  # in place of the files'


NetworkKeys = ProfileKeys | PointKeys | LayerMeanKeys | FileKeys


class CurrentKeys(Section):
    """The user's present setting. Without a vertical half-width, it has no vertical taper."""

    horizontal_half_width: Positive
    vertical_half_width: Positive | None = None


class StaticKeys(Section):
    """Draws of the user's static covariance, or forecast differences. A bare path will do."""

    path: PathText

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


class AnalysisKeys(Section):
    system: Text | None = None
    members: Annotated[Count, Field(ge=FEWEST_PRIOR_MEMBERS, le=MOST_MEMBERS)] | None = None
    observations: Annotated[
        tuple[Annotated[NetworkKeys, Field(discriminator="kind")], ...],
        BeforeValidator(_as_list),
        Field(min_length=1),
    ] = (ProfileKeys(kind="profiles"),)
    current: CurrentKeys | None = None
    static: StaticKeys | None = None  # without it, a hybrid takes the study's own archive
    patch_observations: Annotated[Count, Field(ge=100, le=8000)] = 2000
    withholding: WithholdingKeys = WithholdingKeys()  # if the input is observation files

    @field_validator("system")
    @classmethod
    def _known_system(cls, value: str) -> str:
        return system_name(value)


def system_name(given: str) -> str:
    name = given.strip().lower()
    if name not in SYSTEMS:
        raise ValueError(f"there is no such system. {suggestion(name, SYSTEMS)}")
    return name
