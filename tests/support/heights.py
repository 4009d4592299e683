"""A vertical coordinate that is not pressure."""

from dataclasses import dataclass

import numpy as np

from ensloc.core.vertical import VerticalCoordinate

SCALE_HEIGHT = 7500.0  # m


@dataclass(frozen=True)
class Height(VerticalCoordinate):
    name = "height"
    standard_name = "altitude"
    units = "m"
    positive = "up"
    distance_name = "metres"
    distance_units = "m"
    scale_height = SCALE_HEIGHT

    def position(self, values):
        return np.asarray(values, dtype=np.float64)


HEIGHT = Height()
