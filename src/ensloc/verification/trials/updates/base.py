"""What the updates have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.methods.scales import SmoothedMembers, split_into_bands
from ensloc.verification.trials.localization import Setting, SystemTaper, taper_between
from ensloc.verification.trials.patch import Patch, Points
from ensloc.verification.trials.varying_taper import varying_taper

# Single precision is twice as fast. The condition number is at most 1 + trace(R⁻¹ H P Hᵀ).
_LARGEST_TRACE_IN_SINGLE = 2e4


class Supplements(NamedTuple):
    """What some settings need beside the prior, at the points of its patch."""

    static: Floats | None = None  # Z as [draw, point], for the static covariance ZᵀZ
    shifted: Floats | None = None  # likewise, from a little way off
    smoothed: SmoothedMembers | None = None  # the prior's members


class CovarianceRoot(NamedTuple):
    """X as ``[member, ...]``, for a covariance XᵀX, in the units that an update works in."""

    state: Floats  # at the observed points
    observations: Floats
    verifying: Floats


class Update(ABC):
    """The analysis of one prior ensemble on one patch, for any number of settings and truths.

    Anomalies are divided by √(N − 1), so that P = XᵀX. Observations are divided by their errors'
    standard deviations, so that R = I.
    """

    def __init__(
        self,
        patch: Patch,
        prior: Floats,
        errors: Floats,
        shape: SystemTaper,
        supplements: Supplements = Supplements(),  # noqa: B008
    ) -> None:
        """``prior`` is ``[member, point]``, and ``errors`` has each observation's."""
        self.patch = patch
        self.errors = errors
        self.supplements = supplements
        self._shape = shape

        self.anomalies = (prior - prior.mean(axis=0, dtype=np.float64)) / np.sqrt(len(prior) - 1)
        trace = np.sum((patch.observe(self.anomalies) / errors) ** 2)
        self.dtype = prior.dtype if trace < _LARGEST_TRACE_IN_SINGLE else np.dtype(np.float64)
        # Points of the state are scaled to unit spread, since products of raw values may underflow.
        self.spread = np.linalg.norm(self.anomalies, axis=0)
        self.spread[self.spread == 0] = 1

    def increments(self, setting: Setting, innovations: Floats) -> Floats:
        """K d at the verifying points: from ``[truth, observation]`` to ``[truth, point]``."""
        scaled = (innovations / self.errors).T.astype(self.dtype)
        spread = self.patch.at_verifying_points(self.spread[np.newaxis])
        return np.asarray(self._apply_gain(setting, scaled).T * spread)

    @cached_property
    def ensemble(self) -> CovarianceRoot:
        return self.root_of(self.anomalies)

    @property
    def static_draws(self) -> Floats:
        assert self.supplements.static is not None, "a hybrid needs the static draws"
        return self.supplements.static

    def root_of(self, anomalies: Floats) -> CovarianceRoot:
        """From ``[member, point]`` in the variables' units."""
        observations = self.patch.observe(anomalies) / self.errors
        # An observation that far above the spread changes nothing, but its products would be slow.
        observations[:, np.sum(observations**2, axis=0) < np.finfo(self.dtype).eps ** 2] = 0
        state = (anomalies / self.spread).astype(self.dtype)
        return CovarianceRoot(
            state[:, : len(self.patch.observed.site)],
            np.ascontiguousarray(observations, self.dtype),
            self.patch.at_verifying_points(state),
        )

    def bands(self, setting: Setting) -> list[tuple[Setting, Floats]]:
        """Each band's setting and anomalies."""
        if not setting.larger_bands:
            return [(setting, self.anomalies)]
        smoothed = self.supplements.smoothed
        assert smoothed is not None, "bands need the smoothed members"
        scale = np.sqrt(len(self.anomalies) - 1)
        splits = [band.split for band in setting.larger_bands]
        bands = [
            band / scale for band in split_into_bands(self.anomalies * scale, smoothed, splits)
        ]
        settings = [
            replace(
                setting,
                horizontal_half_width=band.horizontal_half_width,
                vertical_half_width=band.vertical_half_width,
            )
            for band in setting.larger_bands
        ]
        return list(zip([*settings, setting], bands, strict=True))

    def taper(
        self, rows: Points, columns: Points, setting: Setting, of_columns: Setting | None
    ) -> Floats:
        """``of_columns`` is None where the half-widths of the rows alone count, as in a filter."""
        is_uniform = not (setting.profiles or setting.half_width_map)
        if is_uniform and of_columns in (None, setting):
            distances = self.patch.distances
            taper = taper_between(rows, columns, distances, setting, self._shape, self.dtype)
        else:
            ends = (rows, setting), (columns, of_columns)
            taper = varying_taper(self.patch, *ends, self._shape, self.dtype)
        if setting.variable_factors:
            factors = np.array(setting.variable_factors.factors)
            multiply_by_table(taper, factors, rows.variable, columns.variable)
        return taper

    @abstractmethod
    def _apply_gain(self, setting: Setting, innovations: Floats) -> Floats:
        """From ``[observation, truth]`` to ``[verifying point, truth]``, both scaled."""


def multiply_by_table(matrix: Floats, table: Floats, rows: Integers, columns: Integers) -> None:
    """Each element by the table's entry for its row and its column."""
    by_column = np.ascontiguousarray(table[:, columns], matrix.dtype)
    _multiply_rows(matrix, by_column, rows.astype(np.uint32))


@compiled
def _multiply_rows(matrix: Floats, factors: Floats, rows: Integers) -> None:
    for row in range(len(matrix)):
        values = matrix[row]
        its_factors = factors[rows[row]]
        for column in range(len(values)):
            values[column] *= its_factors[column]
