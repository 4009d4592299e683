"""How the levels are laid out in a figure, on the page and in the picture alike."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ensloc.core.arrays import Floats
from ensloc.core.vertical import PRESSURE, Levels

# Reference levels that the figures start with, from the ground or the sea surface on.
Landmark = Literal["near_ground", "low", "middle", "high"]

_MOST_TICKS = 12
_LEAST_TICK_GAP = 1 / (1.6 * _MOST_TICKS)  # as a share of the axis
_PADDING = 0.02  # likewise

_ROUND_PRESSURES = (1000, 850, 700, 500, 400, 300, 200, 150, 100, 70, 50, 30, 20, 10, 5, 2, 1)
_ROUND_DEPTHS = tuple(digit * 10.0**power for power in range(-1, 5) for digit in (1, 2, 5))
_PRESSURE_LANDMARKS: dict[Landmark, float] = {
    "near_ground": 900,
    "low": 700,
    "middle": 500,
    "high": 300,
}
# In other coordinates they lie so far along the list of levels.
_LANDMARK_SHARES: dict[Landmark, float] = {
    "near_ground": 0.1,
    "low": 0.3,
    "middle": 0.5,
    "high": 0.75,
}
_HEADINGS_IN_AIR = {"near_ground": "Near the ground", "high": "Higher up"}
_HEADINGS_IN_WATER = {"near_ground": "Near the surface", "high": "Deeper down"}


@dataclass(frozen=True)
class VerticalAxis:
    """An axis for these levels, with the lowest at the bottom."""

    levels: Levels

    @property
    def title(self) -> str:
        return self.levels.coordinate.title

    @property
    def scale(self) -> Literal["log", "linear"]:
        """As both Plotly and Matplotlib call it."""
        values = self.levels.values
        if self.levels.coordinate == PRESSURE:
            return "log"
        # Most of a deep ocean's levels lie in its top tenth.
        is_stretched = values.min() > 0 and np.median(values) < values.max() / 5
        return "log" if self._is_in_water and is_stretched else "linear"

    @property
    def ticks(self) -> list[float]:
        """From the bottom up, and far enough apart to be read."""
        least_gap = _LEAST_TICK_GAP * np.ptp(self._places(self.levels.values))
        ticks: list[float] = []
        for value in self._round_ticks() or self._values_upwards:
            if not ticks or self._places(value) - self._places(ticks[-1]) >= least_gap:
                ticks.append(value)
        return ticks

    @property
    def limits(self) -> tuple[float, float]:
        """The values at the axis' bottom and top, a little beyond the levels."""
        bottom, top = self._places(self.levels.values[self.levels.bottom_up[[0, -1]]])
        padding = _PADDING * (top - bottom) or 0.05
        ends = self._direction * np.array([bottom - padding, top + padding])
        bottom, top = np.exp(ends) if self.scale == "log" else ends
        return float(bottom), float(top)

    def landmark_level(self, landmark: Landmark) -> int:
        """The index of the level that is nearest to it."""
        return self.levels.nearest(self._landmark(landmark))

    def landmark_in_words(self, landmark: Landmark) -> str:
        return self.levels.coordinate.with_units(self._landmark(landmark))

    def landmark_heading(self, landmark: Literal["near_ground", "high"]) -> str:
        """Where it lies, for the title of its figure."""
        return (_HEADINGS_IN_WATER if self._is_in_water else _HEADINGS_IN_AIR)[landmark]

    def page_data(self) -> dict[str, Any]:
        """What ``plots.js`` needs. A height is a position that grows upwards."""
        coordinate = self.levels.coordinate
        return {
            "title": self.title,
            "name": coordinate.name.capitalize(),
            "units": "" if coordinate.kind == "level" else coordinate.units,
            "wording": coordinate.with_units("#"),
            "distanceName": coordinate.distance_name,
            "direction": self._direction,
            "scale": self.scale,
            "values": self.levels.values.tolist(),
            "heights": (self._direction * self.levels.positions).tolist(),
            "places": self._places(self.levels.values).tolist(),
            "upwards": self.levels.bottom_up.tolist(),
            "ticks": self.ticks,
            "tickPlaces": self._places(self.ticks).tolist(),
            "landmarks": {name: self.landmark_level(name) for name in _LANDMARK_SHARES},
        }

    @property
    def _is_in_water(self) -> bool:
        return self.levels.coordinate.kind == "depth"

    @property
    def _direction(self) -> int:
        return 1 if self.levels.coordinate.positive == "up" else -1

    @property
    def _values_upwards(self) -> list[float]:
        return [float(value) for value in self.levels.values[self.levels.bottom_up]]

    def _places(self, values: ArrayLike) -> Floats:
        """Where they are drawn along the axis, growing upwards."""
        drawn = np.log(values) if self.scale == "log" else np.asarray(values, dtype=np.float64)
        return np.asarray(self._direction * drawn)

    def _landmark(self, landmark: Landmark) -> float:
        if self.levels.coordinate == PRESSURE:
            return _PRESSURE_LANDMARKS[landmark]
        from_surface = self._values_upwards[:: -1 if self._is_in_water else 1]
        return from_surface[int(_LANDMARK_SHARES[landmark] * len(from_surface))]

    def _round_ticks(self) -> list[float]:
        """Empty if the levels are few enough to be ticks, or if round values do not cover them."""
        if len(self.levels) <= _MOST_TICKS:
            return []
        smallest = self.levels.values.min()
        largest = self.levels.values.max()
        round_values: tuple[float, ...]
        if self.scale == "linear":
            round_values = _multiples(smallest, largest)
        else:
            round_values = _ROUND_DEPTHS if self._is_in_water else _ROUND_PRESSURES
            if smallest <= min(round_values) / 2:
                return []
        within = [value for value in round_values if smallest <= value <= largest]
        return sorted(within, reverse=self._direction < 0) if len(within) > 3 else []


def _multiples(smallest: float, largest: float) -> tuple[float, ...]:
    """Those of the finest round step that does not give too many ticks."""
    least_step = (largest - smallest) / (_MOST_TICKS - 2)
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least_step)
    counts = range(math.floor(smallest / step), math.ceil(largest / step) + 1)
    return tuple(round(count * step, 9) for count in counts)
