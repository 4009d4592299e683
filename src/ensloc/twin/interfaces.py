"""The three parts of an experiment that users can replace. ``docs/experiments.md`` shows how."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.twin.grids import Grid, VariableLevel


class Model(Protocol):
    @property
    def grid(self) -> Grid: ...

    def start(self, random: np.random.Generator) -> Floats:
        """A random state ``[point]`` of the model's climate."""

    def forecast(self, states: Floats) -> Floats:
        """``[member, point]``, one cycle later."""


class Operator(Protocol):
    """Each station makes one observation on a ring, and one of each kind on a globe."""

    @property
    def stations(self) -> Integers:
        """The points of the ring, or the columns of the globe, at which they stand."""

    @property
    def error_variances(self) -> Floats:
        """One for each kind."""

    def observe(self, states: Floats) -> Floats:
        """From ``[member, point]`` to ``[member, station]`` or ``[member, station, kind]``."""


class GlobeOperator(Operator, Protocol):
    @property
    def kinds(self) -> Sequence[VariableLevel]: ...


class ObservationPairs(NamedTuple):
    """Of an observation and something that it updates. The arrays broadcast together."""

    distance: Floats
    log_pressure: Floats  # the vertical distance; 0 on a ring
    correlation: Floats  # in the ensemble, as the observation is assimilated


class LocalizationFunction(Protocol):
    def __call__(self, pairs: ObservationPairs) -> Floats:
        """The factor on each pair's regression."""
