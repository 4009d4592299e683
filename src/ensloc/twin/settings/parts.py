"""The keys ``model`` and ``observations`` of an experiment file, and what they stand for."""

from importlib.util import find_spec
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, listed, suggestion
from ensloc.core.validation import Count, Number, Positive, Section, Text
from ensloc.twin.grids import Globe, Grid, Ring
from ensloc.twin.interfaces import Model, Operator
from ensloc.twin.models.atmosphere import Atmosphere
from ensloc.twin.models.lorenz96 import Lorenz96
from ensloc.twin.observations.radiances import Radiances
from ensloc.twin.observations.radiosondes import Radiosondes
from ensloc.twin.observations.ring import RingObservations

_CONVECTION = ("psmin", "trcnv", "rhil", "rhbl", "entmax", "smf")

Stations = Annotated[Count, Field(ge=2, le=100_000)]


class Lorenz96Keys(Section):
    kind: Literal["lorenz96"] = "lorenz96"
    size: Annotated[Count, Field(ge=4, le=1000)] = 40
    forcing: Number = 8
    step: Annotated[Number, Field(ge=1e-5)] = 0.05
    steps: Count = 1

    def build(self) -> Model:
        return Lorenz96(self.size, float(self.forcing), self.step, self.steps)


class HeldSuarezKeys(Section):
    kind: Literal["held-suarez"]
    hours: Literal[3, 6, 12, 24] = 12
    spin_up_days: Count = 150

    def build(self) -> Model:
        return _atmosphere(Atmosphere(False, self.hours, self.spin_up_days))


class SpeedyKeys(Section):
    kind: Literal["speedy"]
    hours: Literal[3, 6, 12, 24] = 12
    spin_up_days: Count = 60
    convection: dict[Text, Positive] = Field(default_factory=dict)

    def build(self) -> Model:
        changed = tuple(sorted(self.convection.items()))
        return _atmosphere(Atmosphere(True, self.hours, self.spin_up_days, changed))

    @field_validator("convection")
    @classmethod
    def _known_parameters(cls, value: dict[str, float]) -> dict[str, float]:
        for name in value:
            if name not in _CONVECTION:
                raise ValueError(f"SPEEDY has no {name!r}. {suggestion(name, _CONVECTION)}")
        return value


class RingKeys(Section):
    kind: Literal["ring"] = "ring"
    every: Count = 1
    width: Count = 1
    response: Literal["linear", "exponential"] = "linear"
    error_variance: Positive = 1

    def check(self, model: Model) -> None:
        if not isinstance(grid := model.grid, Ring):
            raise InputError("the model is on a globe. Set observations.kind to radiosondes.")
        if self.width % 2 == 0 or self.width > grid.size:
            raise InputError(f"observations.width must be odd, and at most the ring's {grid.size}.")

    def build(self, grid: Grid, climate: Floats) -> Operator:
        assert isinstance(grid, Ring)
        is_linear = self.response == "linear"
        return RingObservations(
            grid, self.every, self.width, self.error_variance, is_linear=is_linear
        )


class RadiosondeKeys(Section):
    kind: Literal["radiosondes"]
    stations: Stations = 180
    errors: Annotated[dict[Text, Positive], Field(min_length=1)] = Field(
        {"PS": 2.0, "T": 3.0, "U": 3.0, "V": 3.0}
    )

    def check(self, model: Model) -> None:
        if not isinstance(grid := model.grid, Globe):
            raise InputError("radiosondes need a model on a globe. Set observations.kind to ring.")
        known = dict.fromkeys(variable for variable, _ in grid.fields)
        if unknown := [name for name in self.errors if name not in known]:
            raise InputError(
                f"observations.errors has {unknown[0]!r}. Choose from: {listed(known)}."
            )

    def build(self, grid: Grid, climate: Floats) -> Operator:
        assert isinstance(grid, Globe)
        return Radiosondes(grid, self.stations, self.errors)


class RadianceKeys(Section):
    kind: Literal["radiances"]
    stations: Stations = 500
    error_share: Positive = 0.1

    def check(self, model: Model) -> None:
        if not (isinstance(model, Atmosphere) and model.is_moist):
            raise InputError("radiances need SPEEDY's humidity. Set model.kind to speedy.")

    def build(self, grid: Grid, climate: Floats) -> Operator:
        assert isinstance(grid, Globe)
        return Radiances(grid, self.stations, self.error_share, climate)


ModelKeys = Annotated[Lorenz96Keys | HeldSuarezKeys | SpeedyKeys, Field(discriminator="kind")]
ObservationKeys = Annotated[RingKeys | RadiosondeKeys | RadianceKeys, Field(discriminator="kind")]


def _atmosphere(atmosphere: Atmosphere) -> Atmosphere:
    if not find_spec("jcm"):
        raise InputError(
            "its atmosphere model comes with the extra ensloc[gcm]. "
            "Install that with `pip install '.[gcm]'` in ensloc's folder."
        )
    return atmosphere
