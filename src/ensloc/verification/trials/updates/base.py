"""What the updates have in common."""

from abc import ABC, abstractmethod

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.verification.trials.localization import Setting, SystemTaper, taper_between
from ensloc.verification.trials.patch import Patch, Points

# Single precision is twice as fast. The condition number is at most 1 + trace(R⁻¹ H P Hᵀ).
_LARGEST_TRACE_IN_SINGLE = 2e4


class Update(ABC):
    """The analysis of one prior ensemble on one patch, for any number of settings and truths.

    Anomalies are divided by √(N − 1), so that P = XᵀX. Observations are divided by their errors'
    standard deviations, so that R = I.
    """

    def __init__(self, patch: Patch, prior: Floats, errors: Floats, shape: SystemTaper) -> None:
        """``prior`` is ``[member, point]``, and ``errors`` has each observation's."""
        self.patch = patch
        self.errors = errors
        self._shape = shape

        anomalies = (prior - prior.mean(axis=0, dtype=np.float64)) / np.sqrt(len(prior) - 1)
        in_observation_space = patch.observe(anomalies) / errors
        variance = np.sum(in_observation_space**2, axis=0)
        is_well_conditioned = variance.sum() < _LARGEST_TRACE_IN_SINGLE
        self.dtype = prior.dtype if is_well_conditioned else np.dtype(np.float64)
        # An observation that far above the spread changes nothing, but its products would be slow.
        in_observation_space[:, variance < np.finfo(self.dtype).eps ** 2] = 0

        # Points of the state are scaled to unit spread, since products of raw values may underflow.
        self.spread = np.linalg.norm(anomalies, axis=0)
        self.spread[self.spread == 0] = 1
        self.state_anomalies = (anomalies / self.spread).astype(self.dtype)
        self.observation_anomalies = np.ascontiguousarray(in_observation_space, self.dtype)
        self.verifying_anomalies = patch.at_verifying_points(self.state_anomalies)

    def increments(self, setting: Setting, innovations: Floats) -> Floats:
        """K d at the verifying points: from ``[truth, observation]`` to ``[truth, point]``."""
        scaled = (innovations / self.errors).T.astype(self.dtype)
        spread = self.patch.at_verifying_points(self.spread[np.newaxis])
        return np.asarray(self._apply_gain(setting, scaled).T * spread)

    def taper(self, rows: Points, columns: Points, setting: Setting) -> Floats:
        distances = self.patch.distances
        return taper_between(rows, columns, distances, setting, self._shape, self.dtype)

    def observation_taper(self, points: Points, setting: Setting) -> Floats:
        """``[observation, point]``, with the half-widths of each observation's type."""
        observations = self.patch.observations
        taper = self.taper(observations, points, setting)
        for widths in setting.by_type:
            number = self.patch.type_names.index(widths.name)
            rows = np.flatnonzero(self.patch.observation_type == number)
            taper[rows] = self.taper(observations.take(rows), points, setting.for_type(widths.name))
        return taper

    @abstractmethod
    def _apply_gain(self, setting: Setting, innovations: Floats) -> Floats:
        """From ``[observation, truth]`` to ``[verifying point, truth]``, both scaled."""
