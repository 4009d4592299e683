"""What users can replace in an experiment: the model, the observations and the localization.

``docs/guides/experiments.md`` has an example of each.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.twin.grids import Grid, VariableLevel


class Model(Protocol):
    """A forecast model, whose state is a flat array of points."""

    @property
    def grid(self) -> Grid:
        """Where the points lie."""

    def start(self, random: np.random.Generator) -> Floats:
        """A random state ``[point]`` of the model's climate."""

    def forecast(self, states: Floats) -> Floats:
        """The states ``[member, point]``, one cycle later."""


class Operator(Protocol):
    """An observing network and its operator H.

    Each station makes one observation on a ring, and one of each kind on a globe.
    """

    @property
    def stations(self) -> Integers:
        """The points of the ring, or the columns of the globe, at which the stations stand."""

    @property
    def error_variances(self) -> Floats:
        """Of the observations: one for each kind, in the square of its units."""

    def observe(self, states: Floats) -> Floats:
        """H, from ``[member, point]`` to ``[member, station]`` or ``[member, station, kind]``."""


class GlobeOperator(Operator, Protocol):
    @property
    def kinds(self) -> Sequence[VariableLevel]:
        """A name for each observation of a station, and the level at which it is localized."""


class ObservationPairs(NamedTuple):
    """Pairs of an observation and a point that it updates. The arrays broadcast together."""

    distance: Floats  # in grid points on a ring, and in km on a globe
    log_pressure: Floats  # the vertical distance, in ln p; 0 on a ring
    correlation: Floats  # in the ensemble, as the observation is assimilated


class LocalizationFunction(Protocol):
    def __call__(self, pairs: ObservationPairs) -> Floats:
        """The factor on each pair's regression, computed element by element."""
