"""The key ``observations`` of an experiment file.

Each kind checks that it suits the model, and builds its operator once the climate is known.
"""

from typing import Annotated, Literal

from pydantic import Field

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, listed
from ensloc.core.validation import Count, Positive, Section, Text
from ensloc.twin.grids import Globe, Grid, Meridian, Ring
from ensloc.twin.interfaces import Model, Operator
from ensloc.twin.models.atmosphere import Atmosphere
from ensloc.twin.models.monsoon.model import Monsoon
from ensloc.twin.observations.mode_radiances import ModeRadiances
from ensloc.twin.observations.radiances import Radiances
from ensloc.twin.observations.radiosondes import Radiosondes
from ensloc.twin.observations.ring import RingObservations

_Stations = Annotated[Count, Field(ge=2, le=100_000)]
_Errors = Annotated[dict[Text, Positive], Field(min_length=1)]  # standard deviations, by variable


class RingKeys(Section):
    kind: Literal["ring"] = "ring"
    every: Count = 1
    """Grid points from one station to the next."""
    width: Count = 1
    """Grid points that an observation averages; an odd number."""
    response: Literal["linear", "exponential"] = "linear"
    """Whether it averages x, or exp(x / 5)."""
    error_variance: Positive = 1
    """The variance of an observation's error."""

    def check(self, model: Model) -> None:
        grid = model.grid
        if not isinstance(grid, Ring):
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
    stations: _Stations = 180
    """How many, spread evenly. Each observes every level."""
    errors: _Errors = Field({"PS": 2.0, "T": 3.0, "U": 3.0, "V": 3.0})
    """The observed variables, with their standard deviations in hPa, K, m/s or kg/kg. By default,
    2 for PS, and 3 for T, U and V."""

    def check(self, model: Model) -> None:
        grid = model.grid
        if not isinstance(grid, Globe):
            raise InputError("radiosondes need a model on a globe. Set observations.kind to ring.")
        variables = dict.fromkeys(variable for variable, _ in grid.fields)
        for name in self.errors:
            if name not in variables:
                raise InputError(
                    f"observations.errors has {name!r}. Choose from: {listed(variables)}."
                )

    def build(self, grid: Grid, climate: Floats) -> Operator:
        assert isinstance(grid, Globe)
        return Radiosondes(grid, self.stations, self.errors)


class RadianceKeys(Section):
    kind: Literal["radiances"]
    stations: _Stations = 500
    """How many, spread evenly. Each observes six channels."""
    error_share: Positive = 0.1
    """The error variance, as a share of each channel's variance in the climate."""

    def check(self, model: Model) -> None:
        is_speedy = isinstance(model, Atmosphere) and model.is_moist
        if not (is_speedy or isinstance(model, Monsoon)):
            raise InputError(
                "radiances need SPEEDY's humidity or the monsoon model's. "
                "Set model.kind to speedy or monsoon."
            )

    def build(self, grid: Grid, climate: Floats) -> Operator:
        assert isinstance(grid, Globe)
        channels = ModeRadiances if isinstance(grid, Meridian) else Radiances
        return channels(grid, self.stations, self.error_share, climate)


ObservationKeys = Annotated[RingKeys | RadiosondeKeys | RadianceKeys, Field(discriminator="kind")]
