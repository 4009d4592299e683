"""The localizations that need no training: Gaspari–Cohn, SEC, CER's start, and users' own."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.statistics.sec_table import sec_corrected
from ensloc.methods import cer
from ensloc.methods.column_samples import Parameters
from ensloc.methods.taper_shapes import gaspari_cohn
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.filter.localizers import KNOTS, fixed
from ensloc.twin.interfaces import LocalizationFunction, ObservationPairs

_CLASSES_PER_PRIOR = 3  # of distance: about one grid spacing of a globe


def taper(
    geometry: Geometry, half_width: float | None, vertical_half_width: float | None = None
) -> Floats:
    """``[subset]``: horizontal times vertical Gaspari–Cohn. None leaves a direction alone."""
    horizontal = gaspari_cohn(geometry.distance, half_width or np.inf)
    return horizontal * gaspari_cohn(geometry.log_pressure, vertical_half_width or np.inf)


def after_sec(factors: Floats, members: int) -> Parameters:
    curve = sec_corrected(KNOTS, members)[np.newaxis]
    return fixed(factors) | {"curves": curve, "curve_of": np.zeros(factors.shape[-1], np.int32)}


def untrained_cer(geometry: Geometry, factors: Floats) -> Parameters:
    curve_of = np.empty(len(geometry.distance), np.int64)
    for side in geometry.sides:
        classes = np.arange(side.subsets.shape[1])
        # A column with itself is unlike all others, so it keeps its own prior.
        first = np.where(
            classes > 0, 1 + (classes - 1) // _CLASSES_PER_PRIOR * _CLASSES_PER_PRIOR, 0
        )
        curve_of[side.subsets] = side.subsets[:, first]
    used = np.isin(
        np.arange(len(curve_of)), np.concatenate([s.subsets.ravel() for s in geometry.sides])
    )
    # Curve 0 is for the pairs that are never updated, and for the lanes that pad a site.
    curves, numbers = np.unique(
        np.r_[-1, np.where(used & (factors > 0), curve_of, -1)], return_inverse=True
    )
    prior = np.tile(cer.even_prior(), (len(curves), 1)).astype(np.float32)
    return fixed(factors) | {"prior": prior, "curve_of": numbers[1:]}


def tabulated(geometry: Geometry, name: str, localization: LocalizationFunction) -> Parameters:
    """A user's function as a table, with which the filter keeps its speed."""
    separations = np.column_stack([np.abs(geometry.distance), geometry.log_pressure])
    distinct, curve_of = np.unique(separations, axis=0, return_inverse=True)
    given = np.asarray(
        localization(ObservationPairs(distinct[:, :1], distinct[:, 1:], KNOTS)), float
    )
    try:
        factors = np.broadcast_to(given, (len(distinct), len(KNOTS)))
    except ValueError:
        raise InputError(
            f"The localization {name} returned the shape {given.shape}. "
            "It must work element by element on the arrays that it is given."
        ) from None
    if not np.isfinite(factors).all():
        raise InputError(f"The localization {name} returned factors that are not finite numbers.")
    if (factors == factors[:, :1]).all():
        return fixed(factors[curve_of, 0])
    return fixed(1.0 * (np.abs(factors).max(axis=1) > 0)[curve_of]) | {
        "curves": factors * KNOTS,
        "curve_of": curve_of,
    }
