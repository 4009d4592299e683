"""The local ensemble transform filter: the taper acts on R⁻¹, for each verifying point."""

import numpy as np

from ensloc.core.arrays import Floats, Integers, spans
from ensloc.verification.trials.localization import Setting, apply_sec
from ensloc.verification.trials.updates.filter import EnsembleFilter

_VALUES_AT_ONCE = 2**22


class Letkf(EnsembleFilter):
    """The mean update of Hunt et al. (2007): δx = X (I + Yᵀ W Y)⁻¹ Yᵀ W d.

    X and Y are the anomalies of a verifying point and of the observations, and W holds the taper
    between that point and each observation.
    """

    def _analyse(
        self, setting: Setting, observed: Floats, verifying: Floats, innovations: Floats
    ) -> Floats:
        representatives, analysis_of = self._local_analyses(setting)
        centres = self.patch.verifying.take(representatives)
        weights = np.ascontiguousarray(self.observation_taper(centres, setting).T)
        if setting.with_sec:
            apply_sec(weights, verifying, observed)
        np.maximum(weights, 0, out=weights)  # no observation has a negative precision

        members, points = verifying.shape
        increments = np.empty((points, innovations.shape[1]), self.dtype)
        for some_points in spans(points, max(_VALUES_AT_ONCE // members**2, 1)):
            analyses, analysis_of_point = np.unique(analysis_of[some_points], return_inverse=True)
            local_weights = weights[analyses]
            precision = self._precision(local_weights, observed)[analysis_of_point]
            anomalies = verifying.T[some_points, :, np.newaxis]
            in_ensemble_space = np.linalg.solve(precision, anomalies)[..., 0]
            gain = in_ensemble_space @ observed
            gain *= local_weights[analysis_of_point]
            increments[some_points] = gain @ innovations
        return increments

    def _local_analyses(self, setting: Setting) -> tuple[Integers, Integers]:
        """One verifying point for each local analysis, and each point's analysis."""
        verifying = self.patch.verifying
        if setting.depends_on_variable or setting.variable_factors:
            each_point = np.arange(len(verifying.site))
            return each_point, each_point
        _, layer = np.unique(verifying.position, return_inverse=True)
        place = verifying.site * (layer.max() + 1) + layer
        _, first, analysis_of = np.unique(place, return_index=True, return_inverse=True)
        return first, analysis_of

    def _precision(self, weights: Floats, observed: Floats) -> Floats:
        """I + Yᵀ W Y for each row of ``weights``, as ``[analysis, member, member]``."""
        members, observations = observed.shape
        rows, columns = np.tril_indices(members)
        lower = np.zeros((len(weights), len(rows)), self.dtype)
        for some in spans(observations, max(_VALUES_AT_ONCE // len(rows), 1)):
            anomalies = observed[:, some]
            lower += weights[:, some] @ (anomalies[rows] * anomalies[columns]).T
        place = np.empty((members, members), int)
        place[rows, columns] = place[columns, rows] = np.arange(len(rows))
        return np.asarray(lower[:, place] + np.eye(members, dtype=self.dtype))
