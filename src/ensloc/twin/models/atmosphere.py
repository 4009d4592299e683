"""The atmosphere of ``jcm`` at T21 with 8 levels: dry, or with the physics of SPEEDY."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.grids import SURFACE_PRESSURE, Globe

if TYPE_CHECKING:
    from ensloc.twin.models.jcm_core import JcmModel

SIGMA_EDGES = np.array([0, 0.05, 0.14, 0.26, 0.42, 0.6, 0.77, 0.9, 1])  # from the top down
SIGMA = (SIGMA_EDGES[1:] + SIGMA_EDGES[:-1]) / 2
LONGITUDES = 64
LATITUDES = 32
REFERENCE_PRESSURE = 1000.0  # hPa

Convection = tuple[tuple[str, float], ...]  # names and values of SPEEDY's parameters


@dataclass(frozen=True)
class Atmosphere:
    """The model as an experiment sees it. JAX is imported only on the workers, where it runs."""

    is_moist: bool  # SPEEDY's physics, or else the forcing of Held and Suarez
    hours: int  # per cycle
    spin_up_days: int
    convection: Convection = ()  # the parameters that differ from their defaults

    @property
    def variables(self) -> list[str]:
        """Those with a value at each level."""
        return ["T", "U", "V", "Q"] if self.is_moist else ["T", "U", "V"]

    @cached_property
    def grid(self) -> Globe:
        """A Gaussian grid, meridian by meridian. A column ends with its surface pressure."""
        sines, weights = np.polynomial.legendre.leggauss(LATITUDES)
        latitudes = np.degrees(np.arcsin(sines))
        longitudes = np.arange(LONGITUDES) * 360 / LONGITUDES
        levels = [round(REFERENCE_PRESSURE * sigma, 3) for sigma in SIGMA.tolist()]
        fields = [(variable, level) for variable in self.variables for level in levels]
        fields.append((SURFACE_PRESSURE, REFERENCE_PRESSURE))
        return Globe(
            latitude=np.tile(latitudes, LONGITUDES),
            longitude=np.repeat(longitudes, LATITUDES),
            fields=fields,
            areas=np.tile(weights, LONGITUDES),
            never_negative=["Q"],
        )

    def start(self, random: np.random.Generator) -> Floats:
        """The state after spinning up from rest."""
        model = self._jcm_model()
        state = model.at_rest(random)
        for _ in range(24 * self.spin_up_days // self.hours):
            state = model.advance(state)
        return state.copy()  # JAX's arrays are read-only

    def forecast(self, states: Floats) -> Floats:
        # A member at a time is the fastest, and gives the same however the workers share them.
        model = self._jcm_model()
        return np.array([model.advance(state) for state in states])

    def _jcm_model(self) -> "JcmModel":
        from ensloc.twin.models.jcm_core import jcm_model_of

        return jcm_model_of(self)
