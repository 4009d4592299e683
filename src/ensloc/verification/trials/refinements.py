"""What a setting may have beside its two half-widths.

The records hold tuples, so that settings can be compared and hashed. Levels and variables are the
study's, in its order. Levels are values of its vertical coordinate, such as hPa.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from ensloc.core.arrays import Floats, Integers
from ensloc.core.separation import cartesian

Table = tuple[tuple[float, ...], ...]

_CENTRES_IN_A_MEAN = 12


@dataclass(frozen=True)
class Hybrid:
    """B = Wₑ^½ (L∘P) Wₑ^½ + Wₛ^½ (Lₛ∘S) Wₛ^½, for the ensemble's P and a static S.

    The weights multiply variances, and need not add up to 1. Each has one value, or one for each
    of ``levels``. S is the covariance of some draws, so it has a taper Lₛ of its own, unless the
    draws join the ensemble as extra members.
    """

    ensemble_weight: tuple[float, ...]
    static_weight: tuple[float, ...]
    levels: tuple[float, ...] = ()  # empty if the weights are the same on all
    source: Literal["archive", "static"] = "archive"  # other cycles, or ``analysis.static``
    extra_members: int = 0  # how many; 0 for a system that adds a static covariance
    static_horizontal_half_width: float = np.inf
    static_vertical_half_width: float = np.inf
    shifted_share: float = 0.0  # of S, that comes from the archive's members a little way off

    def weights_on(self, levels: Integers) -> tuple[Floats, Floats]:
        """The ensemble's and the static one, on the levels with these indices."""
        indices = levels if self.levels else np.zeros_like(levels)
        return np.array(self.ensemble_weight)[indices], np.array(self.static_weight)[indices]


@dataclass(frozen=True)
class Band:
    """What smoothing with exp(−d² / 2 split²) takes from all that the larger bands have left."""

    split: float  # km
    horizontal_half_width: float
    vertical_half_width: float


@dataclass(frozen=True)
class HalfWidthProfiles:
    """Factors on the setting's half-widths, as ``[variable][level]``.

    Variables of one group have equal rows. A variational system applies each point's own
    half-widths, and a filter those of the observation.
    """

    variables: tuple[str, ...]
    levels: tuple[float, ...]
    horizontal: Table
    vertical: Table

    @property
    def varies_by_level(self) -> bool:
        return any(len(set(row)) > 1 for row in (*self.horizontal, *self.vertical))

    @property
    def groups(self) -> list[list[str]]:
        """The variables that have the same half-widths."""
        by_rows: dict[Table, list[str]] = {}
        for label, *rows in zip(self.variables, self.horizontal, self.vertical, strict=True):
            by_rows.setdefault(tuple(rows), []).append(label)
        return list(by_rows.values())


@dataclass(frozen=True)
class VariableFactors:
    """They multiply the taper. It is positive definite between groups, and 1 within one."""

    variables: tuple[str, ...]
    factors: Table  # [variable][variable]


@dataclass(frozen=True)
class HalfWidthMap:
    """Factors on the setting's horizontal half-width, at centres that cover the domain."""

    latitude: tuple[float, ...]
    longitude: tuple[float, ...]
    factors: tuple[float, ...]
    spacing: float  # km, between the centres

    def at(self, latitude: Floats, longitude: Floats) -> Floats:
        """The factors at any places, in degrees: a smooth mean over the nearest centres."""
        centres = KDTree(cartesian(np.array(self.latitude), np.array(self.longitude)))
        count = min(_CENTRES_IN_A_MEAN, len(self.factors))
        chords, nearest = centres.query(cartesian(latitude, longitude), k=np.arange(count) + 1)
        exponent = 2 * (np.asarray(chords) / self.spacing) ** 2
        weights = np.exp(exponent[..., :1] - exponent)
        logarithms = np.log(self.factors)[nearest]
        return np.asarray(np.exp(np.average(logarithms, axis=-1, weights=weights)))
