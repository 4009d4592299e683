"""One cycle of ``jcm`` as a compiled function from state to state."""

import os
import warnings
from functools import cache
from importlib.resources import files
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jcm import Model
from jcm.dycore.dinosaur.dycore import DinosaurDycore
from jcm.forcing import ForcingData, default_forcing
from jcm.physics.held_suarez.held_suarez_physics import held_suarez_physics
from jcm.physics.speedy.params import Parameters
from jcm.physics.speedy.speedy_coords import get_speedy_coords
from jcm.physics.speedy.speedy_terms import speedy_physics
from jcm.physics_interface import PhysicsState
from jcm.terrain import TerrainData

from ensloc.core.arrays import Floats
from ensloc.twin.models.atmosphere import LATITUDES, LONGITUDES, SIGMA, Atmosphere

# Every cycle starts on this day, so that training and verification have the same climate. At a
# solstice without end, the stratosphere of the polar night would never stop cooling.
_DAY = "2001-03-21"
_DRY_STEP, _MOIST_STEP = 5400, 3600  # seconds
_SCALE_HEIGHT = 7900  # m, at the temperature of rest
_TEMPERATURE_AT_REST = 270


class Core:
    def __init__(self, atmosphere: Atmosphere) -> None:
        self._atmosphere = atmosphere
        self.coordinates, terrain, self._forcing = _surroundings(atmosphere.is_moist)
        self._orography = np.asarray(terrain.orog)
        step = _MOIST_STEP if atmosphere.is_moist else _DRY_STEP
        # Eulerian advection is what SPEEDY has, and much the faster.
        dynamics = DinosaurDycore(self.coordinates, terrain, step, advection="eulerian")
        self._model = Model(dynamics, physics=_physics(atmosphere), start_time=_DAY)
        self._compiled = jax.jit(self._advance)

    def at_rest(self, random: np.random.Generator) -> Floats:
        """With a little noise, from which the weather grows."""
        state = np.zeros((LONGITUDES, LATITUDES, len(self._atmosphere.grid.fields)), np.float32)
        state[..., : len(SIGMA)] = random.normal(
            _TEMPERATURE_AT_REST, 1, (LONGITUDES, LATITUDES, len(SIGMA))
        )
        state[..., -1] = 1013 * np.exp(-self._orography / _SCALE_HEIGHT)
        return state.ravel()

    def advance(self, state: Floats) -> Floats:
        return np.asarray(self._compiled(state.astype(np.float32)))

    def _advance(self, state: Any) -> Any:
        fields, days = (
            jnp.moveaxis(state.reshape(LONGITUDES, LATITUDES, -1), -1, 0),
            self._atmosphere.hours / 24,
        )
        t, u, v, *moisture = fields[:-1].reshape(-1, len(SIGMA), LONGITUDES, LATITUDES)
        nothing = jnp.zeros_like(t)
        given = PhysicsState(u, v, t, (moisture or [nothing])[0], nothing, fields[-1] / 1000)
        run, _ = self._model.run_from_state(
            self._model.initial_state(given), self._forcing, save_interval=days, total_time=days
        )
        end = self._model.dycore.to_physics_state(run.dynamics)
        # The spectral transform leaves dry air with a little negative humidity.
        parts = [end.temperature, end.u_wind, end.v_wind, jnp.maximum(end.specific_humidity, 0)]
        surface = 1000 * end.normalized_surface_pressure.reshape(1, LONGITUDES, LATITUDES)
        return jnp.moveaxis(jnp.concatenate([*parts[: 3 + len(moisture)], surface]), 0, -1).ravel()


@cache
def core_of(atmosphere: Atmosphere) -> Core:
    os.environ.setdefault("PJRT_NPROC", "1")  # each worker has one core, and XLA would take all
    return Core(atmosphere)


@cache
def _surroundings(is_moist: bool) -> tuple[Any, Any, Any]:
    coordinates = get_speedy_coords(layers=len(SIGMA), nodal_shape=(LONGITUDES, LATITUDES))
    if not is_moist:
        return (
            coordinates,
            TerrainData.aquaplanet(coordinates),
            default_forcing(coordinates.horizontal),
        )
    folder = files("jcm") / "data" / "bc" / "t30" / "clim"
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of jcm's use of xarray
        terrain = TerrainData.from_file(folder / "terrain.nc", coordinates)
        return coordinates, terrain, ForcingData.from_file(folder / "forcing.nc", coordinates)


def _physics(atmosphere: Atmosphere) -> Any:
    if not atmosphere.is_moist:
        return held_suarez_physics()
    parameters = Parameters.default()
    changed = {name: jnp.array(value) for name, value in atmosphere.convection}
    convection = parameters.convection.replace(**changed)
    return speedy_physics(parameters.replace(convection=convection), checkpoint_terms=False)
