"""How the levels are laid out in a figure, on the page and in the picture alike."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ensloc.core.vertical import PRESSURE, Levels, VerticalCoordinate

# Reference levels that the figures start with.
Landmark = Literal["near_ground", "low", "middle", "high"]

_MOST_TICKS = 12
_LEAST_TICK_GAP = 1 / (1.6 * _MOST_TICKS)  # as a share of the axis


class _Customs(NamedTuple):
    """How people draw one coordinate. Values are in its units."""

    is_logarithmic: bool
    round_values: tuple[float, ...]  # from the bottom up
    landmarks: dict[Landmark, float]


_CUSTOMS: dict[VerticalCoordinate, _Customs] = {
    PRESSURE: _Customs(
        is_logarithmic=True,
        round_values=(1000, 850, 700, 500, 400, 300, 200, 150, 100, 70, 50, 30, 20, 10, 5, 2, 1),
        landmarks={"near_ground": 900, "low": 700, "middle": 500, "high": 300},
    ),
}
# Any other coordinate gets a linear axis, with its landmarks so far up the list of levels.
_LANDMARK_SHARES: dict[Landmark, float] = {
    "near_ground": 0.1,
    "low": 0.3,
    "middle": 0.5,
    "high": 0.75,
}


@dataclass(frozen=True)
class VerticalAxis:
    """An axis for these levels, with the ground at the bottom."""

    levels: Levels

    @property
    def title(self) -> str:
        coordinate = self.levels.coordinate
        return f"{coordinate.name.capitalize()} ({coordinate.units})"

    @property
    def scale(self) -> Literal["log", "linear"]:
        """As both Plotly and Matplotlib call it."""
        return "log" if self._customs.is_logarithmic else "linear"

    @property
    def ticks(self) -> list[float]:
        """From the bottom up, and far enough apart to be read."""
        coordinate = self.levels.coordinate
        least_gap = _LEAST_TICK_GAP * np.ptp(self.levels.positions)
        ticks: list[float] = []
        for value in self._round_ticks() or self._values_upwards:
            if not ticks or coordinate.distance(ticks[-1], value) >= least_gap:
                ticks.append(value)
        return ticks

    def landmark_level(self, landmark: Landmark) -> int:
        """The index of the level that is nearest to it."""
        return self.levels.nearest(self._customs.landmarks[landmark])

    def landmark_in_words(self, landmark: Landmark) -> str:
        return f"{self._customs.landmarks[landmark]:g} {self.levels.coordinate.units}"

    def page_data(self) -> dict[str, Any]:
        """What ``plots.js`` needs. A height is a position that grows upwards."""
        coordinate = self.levels.coordinate
        direction = 1 if coordinate.positive == "up" else -1
        return {
            "title": self.title,
            "name": coordinate.name.capitalize(),
            "units": coordinate.units,
            "distanceName": coordinate.distance_name,
            "direction": direction,
            "scale": self.scale,
            "values": self.levels.values.tolist(),
            "heights": (direction * self.levels.positions).tolist(),
            "upwards": self.levels.bottom_up.tolist(),
            "ticks": self.ticks,
            "tickHeights": (direction * coordinate.position(self.ticks)).tolist(),
            "landmarks": {name: self.landmark_level(name) for name in _LANDMARK_SHARES},
        }

    @property
    def _values_upwards(self) -> list[float]:
        return [float(value) for value in self.levels.values[self.levels.bottom_up]]

    @property
    def _customs(self) -> _Customs:
        if self.levels.coordinate in _CUSTOMS:
            return _CUSTOMS[self.levels.coordinate]
        upwards = self._values_upwards
        landmarks = {
            name: upwards[int(share * len(upwards))] for name, share in _LANDMARK_SHARES.items()
        }
        return _Customs(is_logarithmic=False, round_values=(), landmarks=landmarks)

    def _round_ticks(self) -> list[float]:
        """Empty if the levels are few enough to be ticks, or if round values do not cover them."""
        smallest = self.levels.values.min()
        largest = self.levels.values.max()
        round_values = self._customs.round_values
        within = [value for value in round_values if smallest <= value <= largest]
        if len(self.levels) <= _MOST_TICKS or len(within) <= 3:
            return []
        return within if smallest > min(round_values) / 2 else []
