"""Turn a localization's parameters into the filter's rules, and keep those up to date.

The parameters are plain arrays. ``factors[region, subset, tap]`` is always there; it has one region
if all are alike, and one tap unless it is a map. The other names choose the localizer.
"""

from functools import cache

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.methods import cer, learned
from ensloc.methods.column_samples import Parameters, Subsamples
from ensloc.twin.filter.eakf import Curves, Rule
from ensloc.twin.filter.geometry import Geometry, Side
from ensloc.twin.filter.packing import in_lanes

KNOTS = np.linspace(-1, 1, 129)  # of a curve
LEARNED_PREFIX = "learned_"

_MOST_ROUNDS = 8  # of CER's update in one cycle
_SMALLEST = 1e-12  # products of still smaller chances would be slow in single precision


class Localizer:
    """Factors, after the optional ``curves[curve, knot]`` of each ``curve_of[subset]``."""

    def __init__(
        self, geometry: Geometry, parameters: Parameters, members: int, dtype: np.dtype
    ) -> None:
        self.rules = tuple(_rule(side, parameters, dtype) for side in geometry.sides)
        none = np.zeros((0, len(KNOTS)), np.float32)
        self.curves = Curves(np.ascontiguousarray(parameters.get("curves", none), np.float32), none)
        self._geometry, self._parameters, self._members = geometry, parameters, members

    def look_at(self, states: Floats, observed: Floats) -> None:
        """Before each analysis, with the priors as ``[member, ...]``."""

    def learn(self) -> Parameters:
        """After each analysis. Returns the parameters that have changed."""
        return {}


class _Cer(Localizer):
    """The curves are posterior means under ``prior[curve, bin]``, which each cycle updates."""

    def look_at(self, states: Floats, observed: Floats) -> None:
        means = cer.posterior_mean(self._parameters["prior"], _likelihood(self._members))
        self.curves = Curves(means, np.zeros_like(means))

    def learn(self) -> Parameters:
        prior = cer.updated_prior(
            self._parameters["prior"], self.curves.counts, _likelihood(self._members), _MOST_ROUNDS
        )
        changed = {"prior": np.maximum(prior, _SMALLEST)}
        self._parameters = self._parameters | changed
        return changed


class _Learned(Localizer):
    """The ring is the column. What LEARNED makes of the prior's r sets this cycle's factors."""

    def look_at(self, states: Floats, observed: Floats) -> None:
        fitted = {
            name.removeprefix(LEARNED_PREFIX): each for name, each in self._parameters.items()
        }
        column = Subsamples(ring_column(self._geometry, states, observed))
        share = learned.apply(fitted, column) / np.where(column.r == 0, 1, column.r)
        for rule, own in zip(
            self.rules, ring_sides(self._geometry, np.clip(share, 0, 1)), strict=True
        ):
            rule.factors.reshape(len(own), -1)[:, : own.shape[1]] = own


def localizer_for(
    geometry: Geometry, parameters: Parameters, members: int, dtype: np.dtype
) -> Localizer:
    is_learned = any(name.startswith(LEARNED_PREFIX) for name in parameters)
    kind = _Learned if is_learned else _Cer if "prior" in parameters else Localizer
    return kind(geometry, parameters, members, dtype)


def fixed(factors: Floats) -> Parameters:
    """From ``[subset]`` or ``[region, subset]``."""
    return {"factors": np.atleast_2d(factors)[..., np.newaxis]}


def ring_column(geometry: Geometry, states: Floats, observed: Floats) -> Floats:
    """``[member, point]``: the ring, and then the observations unless they are its own values."""
    if geometry.shares_subsets:
        return states
    return np.hstack([states, observed.reshape(len(states), -1)])


def ring_sides(geometry: Geometry, matrix: Floats) -> tuple[Floats, Floats]:
    """From ``[..., point, point]`` of a ring's column to each side's ``[..., kind, field]``."""
    size = geometry.state.fields
    own: Integers = (
        geometry.stations if geometry.shares_subsets else np.arange(size, matrix.shape[-1])
    )
    rows = matrix[..., own, :]
    return rows[..., :size], rows[..., own]


def _rule(side: Side, parameters: Parameters, dtype: np.dtype) -> Rule:
    factors = in_lanes(np.moveaxis(parameters["factors"][:, side.subsets], -1, -2).astype(dtype))
    curves = parameters["curve_of"][side.subsets] if "curve_of" in parameters else side.subsets
    used = np.flatnonzero(factors.any(axis=(0, 1, 3, 4, 5)))
    return Rule(
        near=side.near,
        classes=side.classes,
        reach=int(used.max(initial=-1)) + 1,
        curve_of=in_lanes(curves.astype(np.int32)),
        taps=in_lanes(side.taps(factors.shape[3] // 2).astype(np.int32), -1),
        factors=factors,
        applied=in_lanes(np.zeros((2, *side.subsets.shape), dtype)),
    )


@cache
def _likelihood(members: int) -> Floats:
    return np.maximum(cer.likelihood_at(members, KNOTS), _SMALLEST**2).astype(np.float32)
