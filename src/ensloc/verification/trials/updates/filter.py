"""What the two filters have in common: they taper each observation, and know only members."""

from abc import abstractmethod

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.patch import Points
from ensloc.verification.trials.updates.base import CovarianceRoot, Update


class EnsembleFilter(Update):
    """A hybrid's static draws are extra members to it. It updates each band with its own taper."""

    def observation_taper(self, points: Points, setting: Setting) -> Floats:
        """``[observation, point]``, with the half-widths of each observation's type."""
        observations = self.patch.observations
        taper = self.taper(observations, points, setting, None)
        for widths in setting.by_type:
            number = self.patch.type_names.index(widths.name)
            rows = np.flatnonzero(self.patch.observation_type == number)
            of_type = setting.for_type(widths.name)
            taper[rows] = self.taper(observations.take(rows), points, of_type, None)
        return taper

    def _apply_gain(self, setting: Setting, innovations: Floats) -> Floats:
        whole = self._with_extra_members(self.anomalies, setting)
        *larger_bands, _ = self.bands(setting)
        rest = whole.verifying
        increments = []
        for of_band, anomalies in larger_bands:
            band = self._with_extra_members(anomalies, setting).verifying
            band[len(anomalies) :] = 0  # the extra members are not split
            rest = rest - band
            increments.append(self._analyse(of_band, whole.observations, band, innovations))
        increments.append(self._analyse(setting, whole.observations, rest, innovations))
        return np.asarray(np.sum(increments, axis=0))

    def _with_extra_members(self, anomalies: Floats, setting: Setting) -> CovarianceRoot:
        if setting.hybrid is None:
            return self.ensemble if anomalies is self.anomalies else self.root_of(anomalies)
        ensemble_weight, static_weight = setting.hybrid.weights_on(self.patch.points.level)
        extra_members = self.static_draws * np.sqrt(static_weight)
        return self.root_of(np.vstack([anomalies * np.sqrt(ensemble_weight), extra_members]))

    @abstractmethod
    def _analyse(
        self, setting: Setting, observed: Floats, verifying: Floats, innovations: Floats
    ) -> Floats:
        """Like ``_apply_gain``, for these anomalies of observations and verifying points."""
