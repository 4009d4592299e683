"""Ensemble-variational analysis: the taper acts on the state's covariance, before H."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, lu_factor, lu_solve
from scipy.sparse import csr_array, diags_array

from ensloc.core.arrays import Floats
from ensloc.verification.trials.localization import Setting, apply_sec
from ensloc.verification.trials.patch import Points
from ensloc.verification.trials.updates.base import CovarianceRoot, Update, multiply_by_table


class _Covariances(NamedTuple):
    """The two parts of a covariance matrix that an analysis needs."""

    among_observed: Floats
    to_verifying: Floats


class EnVar(Update):
    """K = B Hᵀ (H B Hᵀ + R)⁻¹ with B = L∘P, which is what the minimisation converges to.

    Bands and a static covariance make B a sum of such terms.
    """

    def _apply_gain(self, setting: Setting, innovations: Floats) -> Floats:
        terms = self._terms(setting)
        among_observed, to_verifying = next(terms)
        for term in terms:
            among_observed += term.among_observed
            to_verifying += term.to_verifying

        if self._operator is not None:
            among_observed = self._operator @ (self._operator @ among_observed).T
        among_observed[np.diag_indices(len(innovations))] += 1  # R
        weights = _solve(among_observed, innovations)
        if self._operator is not None:
            weights = self._operator.T @ weights
        return np.asarray(to_verifying.T @ weights)

    def _terms(self, setting: Setting) -> Iterator[_Covariances]:
        if setting.hybrid is None:
            yield from self._ensemble_terms(setting)
            return
        hybrid = setting.hybrid
        ensemble_weight, static_weight = hybrid.weights_on(
            np.arange(self.patch.points.level.max() + 1)
        )
        for term in self._ensemble_terms(setting):
            yield self._weighted(term, ensemble_weight)
        of_static = Setting(hybrid.static_horizontal_half_width, hybrid.static_vertical_half_width)
        if hybrid.extra_members:
            of_static = setting
        static = self._static
        if hybrid.shifted_share:
            pairs = zip(static, self._change_by_shifting, strict=True)
            static = _Covariances(*(own + hybrid.shifted_share * change for own, change in pairs))
        yield self._weighted(self._localized(static, of_static, of_static), static_weight)

    def _ensemble_terms(self, setting: Setting) -> Iterator[_Covariances]:
        if not setting.larger_bands:
            yield self._localized(self._sampled, setting, setting)
            return
        bands = [(of_band, self.root_of(band)) for of_band, band in self.bands(setting)]
        for (of_rows, rows), (of_columns, columns) in product(bands, repeat=2):
            factor = 1 if rows is columns else setting.between_bands
            if factor:
                yield self._localized(self._covariances(rows, columns, factor), of_rows, of_columns)

    def _localized(self, raw: _Covariances, setting: Setting, of_columns: Setting) -> _Covariances:
        among_observed = self.taper(self._points, self._points, setting, of_columns)
        to_verifying = self.taper(self._points, self.patch.verifying, setting, of_columns)
        if setting.with_sec:
            observed = self._observed(self.ensemble)
            apply_sec(among_observed, observed, observed)
            apply_sec(to_verifying, observed, self.ensemble.verifying)
        among_observed *= raw.among_observed
        to_verifying *= raw.to_verifying
        return _Covariances(among_observed, to_verifying)

    def _weighted(self, term: _Covariances, by_level: Floats) -> _Covariances:
        table = np.sqrt(np.outer(by_level, by_level))
        levels = self._points.level
        multiply_by_table(term.among_observed, table, levels, levels)
        multiply_by_table(term.to_verifying, table, levels, self.patch.verifying.level)
        return term

    @cached_property
    def _sampled(self) -> _Covariances:
        return self._covariances(self.ensemble, self.ensemble)

    @cached_property
    def _static(self) -> _Covariances:
        root = self.root_of(self.static_draws)
        return self._covariances(root, root)

    @cached_property
    def _change_by_shifting(self) -> _Covariances:
        assert self.supplements.shifted is not None, "this hybrid needs the shifted draws"
        root = self.root_of(self.supplements.shifted)
        pairs = zip(self._covariances(root, root), self._static, strict=True)
        return _Covariances(*(shifted - own for shifted, own in pairs))

    def _covariances(
        self, rows: CovarianceRoot, columns: CovarianceRoot, factor: float = 1
    ) -> _Covariances:
        observed = factor * self._observed(rows).T
        return _Covariances(observed @ self._observed(columns), observed @ columns.verifying)

    def _observed(self, root: CovarianceRoot) -> Floats:
        return root.observations if self._operator is None else root.state

    @cached_property
    def _points(self) -> Points:
        """Those that ``_observed`` is at."""
        if self._operator is None:
            return self.patch.observed.take(self.patch.operator.indices)
        return self.patch.observed

    @cached_property
    def _operator(self) -> csr_array | None:
        """None if each observation is of one point. H then commutes with L, and comes first."""
        operator = self.patch.operator
        if operator.nnz == len(self.errors):
            return None
        spread = self.spread[: len(self.patch.observed.site)]
        scaled = diags_array(1 / self.errors) @ operator @ diags_array(spread)
        return csr_array(scaled, dtype=self.dtype)


def _solve(matrix: Floats, right_sides: Floats) -> Floats:
    """SEC, and a taper that reaches round the globe, can leave the matrix indefinite."""
    # Far below rounding, but it keeps the factors clear of subnormal numbers, which are slow.
    matrix += np.finfo(matrix.dtype).eps ** 2
    try:
        factors = cho_factor(matrix.T, check_finite=False)
    except LinAlgError:
        return lu_solve(lu_factor(matrix, check_finite=False), right_sides, check_finite=False)
    return cho_solve(factors, right_sides, check_finite=False)
