"""The idealised radiative transfer of De La Chevrotière and Harlim (2018), Eqs. 10 to 14."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.grids import Globe
from ensloc.twin.models.atmosphere import SIGMA, SIGMA_EDGES
from ensloc.twin.observations.radiosondes import even_stations

BRIGHTNESS = "TB"
PEAKS = np.array([2.0, 4, 6, 8, 10, 12])  # km: where each channel's weighting function is largest

_TROPOSPHERE = 16.0  # km
_KM_PER_KELVIN = 287.05 / 9.80665 / 1000  # of a scale height
_KAPPA = 2 / 7
_TYPICAL_SCALE_HEIGHT = 7.5  # km; only to give each channel a level, for vertical localization
_DRIEST = 0.01  # of the rescaled moisture, which a member may take beyond the climate's range


def transmittance(moisture: Floats, height: Floats, peak: Floats) -> Floats:
    """From ``height`` to space, in km, with the α₀ that puts this column's peak at ``peak``.

    With that α₀, the optical thickness is exp((peak − height) / (H q̃)).
    """
    return np.asarray(np.exp(-np.exp((peak - height) / (_TROPOSPHERE * moisture))))


def brightness(theta: Floats, bases: Floats, moisture: Floats) -> Floats:
    """``[..., channel]``, from layers ``[..., layer]`` that run upwards from the ground.

    The weighting function is the slope of the transmittance, so its integral over a layer is
    exact. The ground radiates like the lowest layer, and the highest reaches to space.
    """
    above = transmittance(
        moisture[..., np.newaxis, np.newaxis], bases[..., np.newaxis, 1:], PEAKS[:, np.newaxis]
    )
    return np.einsum("...cl,...l->...c", np.diff(above, prepend=0, append=1), theta)  # type: ignore[no-any-return]


class Radiances:
    def __init__(self, globe: Globe, stations: int, error_share: float, climate: Floats) -> None:
        """``climate[state, point]`` gives the range of moisture, and each channel's variance."""
        self.stations, self._names = (
            even_stations(globe, stations),
            np.array([v for v, _ in globe.fields]),
        )
        self.kinds = [
            (BRIGHTNESS, round(1000 * float(np.exp(-z / _TYPICAL_SCALE_HEIGHT)))) for z in PEAKS
        ]
        water = self._water(self._columns(climate))
        self._range = water.min(), water.max()
        self.error_variances = error_share * self.observe(climate).var(axis=0, ddof=1).mean(axis=0)

    def observe(self, states: Floats) -> Floats:
        columns, (low, high) = self._columns(states), self._range
        temperature = columns[..., self._names == "T"][..., ::-1]
        theta = temperature * (SIGMA[::-1] * columns[..., -1:] / 1000) ** -_KAPPA
        depths = -_KM_PER_KELVIN * temperature[..., :-1] * np.diff(np.log(SIGMA_EDGES[:0:-1]))
        bases = np.cumulative_sum(depths, axis=-1, include_initial=True)
        moisture = 0.1 * (self._water(columns) - low) / (high - low) + 0.05
        return brightness(theta, bases, np.maximum(moisture, _DRIEST))

    def _columns(self, states: Floats) -> Floats:
        return states.reshape(len(states), -1, len(self._names))[:, self.stations].astype(float)

    def _water(self, columns: Floats) -> Floats:
        return np.asarray(columns[..., self._names == "Q"] @ np.diff(SIGMA_EDGES))
