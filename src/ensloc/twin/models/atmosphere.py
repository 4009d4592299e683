"""The atmosphere of ``jcm`` at T21 with 8 levels: dry, or with the physics of SPEEDY."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.grids import SURFACE_PRESSURE, Globe

if TYPE_CHECKING:
    from ensloc.twin.models.jcm_core import Core

SIGMA_EDGES = np.array([0, 0.05, 0.14, 0.26, 0.42, 0.6, 0.77, 0.9, 1])
SIGMA = (SIGMA_EDGES[1:] + SIGMA_EDGES[:-1]) / 2
LONGITUDES, LATITUDES = 64, 32

Convection = tuple[tuple[str, float], ...]  # those of SPEEDY's parameters that are changed


@dataclass(frozen=True)
class Atmosphere:
    """JAX is imported only where the model runs, which is on the workers."""

    is_moist: bool
    hours: int  # per cycle
    spin_up_days: int
    convection: Convection = ()

    @property
    def variables(self) -> str:
        return "TUVQ" if self.is_moist else "TUV"

    @cached_property
    def grid(self) -> Globe:
        sines, weights = np.polynomial.legendre.leggauss(LATITUDES)
        levels = [round(1000 * sigma, 3) for sigma in SIGMA.tolist()]
        return Globe(
            latitude=np.tile(np.degrees(np.arcsin(sines)), LONGITUDES),
            longitude=np.repeat(np.arange(LONGITUDES) * 360 / LONGITUDES, LATITUDES),
            fields=[*((v, p) for v in self.variables for p in levels), (SURFACE_PRESSURE, 1000.0)],
            areas=np.tile(weights, LONGITUDES),
            never_negative=["Q"],
        )

    def start(self, random: np.random.Generator) -> Floats:
        states = self._core().at_rest(random)[np.newaxis]
        for _ in range(24 * self.spin_up_days // self.hours):
            states = self.forecast(states)
        return np.asarray(states[0])

    def forecast(self, states: Floats) -> Floats:
        """A member at a time, which is the fastest, and the same however they are shared out."""
        return np.array([self._core().advance(state) for state in states])

    def _core(self) -> "Core":
        from ensloc.twin.models.jcm_core import core_of

        return core_of(self)
