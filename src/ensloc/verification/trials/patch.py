"""All that a trial needs of an ensemble: some observed and some verifying points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ensloc.core.arrays import Floats, Integers

# Verifying points lie in so many regions of the domain, whose errors are kept apart.
BLOCKS = 4


class Points(NamedTuple):
    """Where some values lie. Each array has one entry for each of them."""

    site: Integers  # a row of the patch's distances
    position: Floats  # on the vertical coordinate's axis of distance; NaN for no vertical taper
    variable: Integers
    level: Integers  # the nearest one, for an observation of a layer

    def take(self, which: Integers) -> "Points":
        return Points(
            self.site[which], self.position[which], self.variable[which], self.level[which]
        )

    def followed_by(self, others: "Points") -> "Points":
        return Points._make(np.concatenate(pair) for pair in zip(self, others, strict=True))


@dataclass(frozen=True, eq=False)
class Patch:
    """One cycle's members on a bounded part of the domain, with a network that observes it."""

    distances: Floats  # [site, site], horizontal
    observed: Points  # the points of the state that the observations are made of
    operator: csr_array  # H, as [observation, observed point]
    observations: Points  # an observation of a layer sits at the peak of its weights
    observation_type: Integers  # observations of one type have the same error
    verifying: Points
    block: Integers  # of each verifying point
    members: Floats  # [member, point]: the observed points, and then the verifying ones
    truth: Floats | None = None  # [point], if there is a nature run
    is_observed: bool = False  # whether the truth is real observations, which have their errors
    type_names: tuple[str, ...] = ()  # by which a setting knows the observation types
    blocks: int = BLOCKS  # how many the domain has
    columns: Integers | None = None  # of each site, among the study's
    location: Floats | None = None  # [2, site]: latitude and longitude

    @property
    def points(self) -> Points:
        """Those of ``members``."""
        return self.observed.followed_by(self.verifying)

    def observe(self, states: Floats) -> Floats:
        """H x, from ``[state, point]`` to ``[state, observation]``."""
        return np.asarray(self.operator @ states[:, : len(self.observed.site)].T).T

    def at_verifying_points(self, states: Floats) -> Floats:
        return states[:, len(self.observed.site) :]
