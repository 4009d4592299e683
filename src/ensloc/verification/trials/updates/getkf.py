"""The LETKF's gain form: the vertical taper acts on the members, and the horizontal one on R⁻¹."""

from dataclasses import replace

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.patch import Points
from ensloc.verification.trials.updates.letkf import Letkf

# What a GETKF can apply. Any other setting is tried with the LETKF.
_REFINEMENTS = frozenset({"extra members", "weights by level", "half-widths by type"})


class Getkf(Letkf):
    """The mean update with a modulated ensemble: δx = Z (I + Yᵀ W Y)⁻¹ Yᵀ W d, for each column.

    Z has each member times each mode of the vertical taper, Y = H Z, and W holds the horizontal
    taper between the column and each observation. So an observation of a layer needs no height.
    """

    def _apply_gain(self, setting: Setting, innovations: Floats) -> Floats:
        if setting.depends_on_variable or setting.refinements - _REFINEMENTS:
            return super()._apply_gain(setting, innovations)
        patch = self.patch
        members = self._with_extra_members(self.anomalies, setting)
        spread = self.spread[: len(patch.observed.site)]
        state = self._modulated(members.state, patch.observed, setting) * spread
        observed = np.ascontiguousarray(patch.operator @ state.T / self.errors[:, None], self.dtype)
        verifying = self._modulated(members.verifying, patch.verifying, setting).astype(self.dtype)

        sites = patch.verifying.site
        _, first, column_of = np.unique(sites, return_index=True, return_inverse=True)
        tapers = self.observation_taper(patch.verifying.take(first), _without_vertical(setting))
        increments = np.empty((len(sites), innovations.shape[1]), self.dtype)
        for column, taper in enumerate(tapers.T):
            near = np.flatnonzero(taper > np.finfo(self.dtype).eps)
            scale = np.sqrt(taper[near, np.newaxis])
            weights = _member_weights(observed[near] * scale, innovations[near] * scale)
            points = np.flatnonzero(column_of == column)
            increments[points] = verifying[:, points].T @ weights
        return increments

    def _modulated(self, anomalies: Floats, points: Points, setting: Setting) -> Floats:
        """From ``[member, point]`` to ``[mode and member, point]``."""
        level_filter = self._shape.level_filter
        assert level_filter is not None, "the modes are those of the model's levels"
        half_width = setting.vertical_half_width
        if np.isinf(half_width):
            return anomalies
        is_kept = level_filter.root(np.array(level_filter.positions), half_width).any(axis=0)
        modes = level_filter.root(points.position, half_width)[:, is_kept]
        return np.asarray((modes.T[:, np.newaxis] * anomalies).reshape(-1, len(modes)))


def _without_vertical(setting: Setting) -> Setting:
    by_type = tuple(own._replace(vertical_half_width=np.inf) for own in setting.by_type)
    return replace(setting, vertical_half_width=np.inf, by_type=by_type)


def _member_weights(observed: Floats, innovations: Floats) -> Floats:
    """(I + YᵀY)⁻¹ Yᵀ d for ``observed[observation, member]``, solved in the smaller space."""
    observations, members = observed.shape
    identity = np.eye(min(observations, members), dtype=observed.dtype)
    if members <= observations:
        return np.linalg.solve(observed.T @ observed + identity, observed.T @ innovations)
    return np.asarray(observed.T @ np.linalg.solve(observed @ observed.T + identity, innovations))
