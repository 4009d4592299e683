"""Soundings of whole columns, spread evenly over the globe."""

from collections.abc import Mapping

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.grids import Globe
from ensloc.twin.observations.stations import even_stations


class Radiosondes:
    """So many ``stations`` observe some variables at all their levels.

    ``errors`` names those variables, with the standard deviations of their errors.
    """

    def __init__(self, globe: Globe, stations: int, errors: Mapping[str, float]) -> None:
        self.stations = even_stations(globe, stations)
        self._field_count = len(globe.fields)
        self._observed_fields = [
            field for field, (variable, _) in enumerate(globe.fields) if variable in errors
        ]
        self.kinds = [globe.fields[field] for field in self._observed_fields]
        self.error_variances = np.array([errors[variable] ** 2 for variable, _ in self.kinds])

    def observe(self, states: Floats) -> Floats:
        columns = states.reshape(len(states), -1, self._field_count)[:, self.stations]
        return columns[..., self._observed_fields]
