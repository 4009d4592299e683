"""Ensemble-variational analysis: the taper acts on the state's covariance, before H."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, lu_factor, lu_solve
from scipy.sparse import csr_array, diags_array

from ensloc.core.arrays import Floats
from ensloc.verification.trials.localization import Setting, SystemTaper, apply_sec
from ensloc.verification.trials.patch import Patch
from ensloc.verification.trials.updates.base import Update


class EnVar(Update):
    """K = (L∘P) Hᵀ (H (L∘P) Hᵀ + R)⁻¹, which is what the minimisation converges to."""

    def __init__(self, patch: Patch, prior: Floats, errors: Floats, shape: SystemTaper) -> None:
        super().__init__(patch, prior, errors, shape)
        count = len(patch.observed.site)
        self._operator: csr_array | None
        if patch.operator.nnz == len(errors):
            # Each observation is of one point, so H commutes with the taper and is applied first.
            self._points = patch.observed.take(patch.operator.indices)
            self._anomalies = self.observation_anomalies
            self._operator = None
        else:
            self._points = patch.observed
            self._anomalies = self.state_anomalies[:, :count]
            scaled = diags_array(1 / errors) @ patch.operator @ diags_array(self.spread[:count])
            self._operator = csr_array(scaled, dtype=self.dtype)
        self._covariance_among_observed = self._anomalies.T @ self._anomalies
        self._covariance_to_verifying = self._anomalies.T @ self.verifying_anomalies

    def _apply_gain(self, setting: Setting, innovations: Floats) -> Floats:
        among_observed = self.taper(self._points, self._points, setting)
        to_verifying = self.taper(self._points, self.patch.verifying, setting)
        if setting.with_sec:
            apply_sec(among_observed, self._anomalies, self._anomalies)
            apply_sec(to_verifying, self._anomalies, self.verifying_anomalies)
        among_observed *= self._covariance_among_observed
        to_verifying *= self._covariance_to_verifying

        if self._operator is not None:
            among_observed = self._operator @ (self._operator @ among_observed).T
        among_observed[np.diag_indices(len(innovations))] += 1  # R
        weights = _solve(among_observed, innovations)
        if self._operator is not None:
            weights = self._operator.T @ weights
        return np.asarray(to_verifying.T @ weights)


def _solve(matrix: Floats, right_sides: Floats) -> Floats:
    """SEC, and a taper that reaches round the globe, can leave the matrix indefinite."""
    # Far below rounding, but it keeps the factors clear of subnormal numbers, which are slow.
    matrix += np.finfo(matrix.dtype).eps ** 2
    try:
        factors = cho_factor(matrix.T, check_finite=False)
    except LinAlgError:
        return lu_solve(lu_factor(matrix, check_finite=False), right_sides, check_finite=False)
    return cho_solve(factors, right_sides, check_finite=False)
