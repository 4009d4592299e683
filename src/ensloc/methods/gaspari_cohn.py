"""Vertical Gaspari–Cohn tapers that all variables share, tuned as in Necker et al. (2023).

GC(d / c) is the function of Gaspari and Cohn (1999) for the distance d between two levels and the
half-width c. Both are in the distance of the levels' coordinate.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import PRESSURE, Levels
from ensloc.methods.method import Localization, Method, NeedsSums
from ensloc.methods.recipes import VERTICAL_ONLY, TunedTaper
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH, gaspari_cohn

# Times a typical distance: from below any model's level spacing to no localization at all.
_CANDIDATE_HALF_WIDTHS = np.geomspace(1e-4, 1e4, 241)
_WIDEST_SEEN = 2  # times the longest distance, where such a taper is still about 0.7

# DWD's setting is defined in pressure.
_DWD_LEVELS = PRESSURE.levels([300, 1000])
_DWD_DALEY_LENGTHS = (0.5, 0.075)


def fit_uniform(sums: Sums) -> Localization:
    """α = GC(d / c), with the one c that minimises Σ(αr − R)² over all pairs in ``sums``."""
    squares, products = _by_level_pair(sums)
    scale_height = sums.levels.coordinate.scale_height
    half_width = _best_half_width(sums.levels.distances, squares, products, scale_height)
    return _taper(sums.levels, np.full(len(sums.levels), half_width))


def fit_per_level(sums: Sums) -> Localization:
    """α = GC(d / c), with the c that minimises Σ(αr − R)² for each reference level in ``sums``.

    The factor is therefore not symmetric.
    """
    squares, products = _by_level_pair(sums)
    rows = zip(sums.levels.distances, squares, products, strict=True)
    scale_height = sums.levels.coordinate.scale_height
    half_widths = [_best_half_width(*row, scale_height) for row in rows]
    return _taper(sums.levels, np.array(half_widths))


def fit_dwd(sums: Sums) -> Localization:
    """α = GC(d / c), with the setting that Necker et al. (2023) give for Deutscher Wetterdienst.

    c = √(10/3) l, where l runs linearly in the reference level's ln p from 0.075 at 1000 hPa to
    0.5 at 300 hPa, and is constant beyond. Only the levels of ``sums`` are used.
    """
    if sums.levels.coordinate != PRESSURE:
        raise InputError(
            f"DWD is defined in pressure, and these levels are in {sums.levels.coordinate.name}. "
            "Leave it out of the methods."
        )
    daley_length = np.interp(sums.levels.positions, _DWD_LEVELS.positions, _DWD_DALEY_LENGTHS)
    return _taper(sums.levels, HALF_WIDTH_PER_DALEY_LENGTH * daley_length)


def best_length(cost: Callable[[float], float], candidates: Floats) -> float:
    """The length of least cost. There can be several minima, so a scan precedes Brent's method."""
    best = int(np.argmin([cost(candidate) for candidate in candidates]))
    shorter = candidates[max(best - 1, 0)]
    longer = candidates[min(best + 1, len(candidates) - 1)]
    minimum = minimize_scalar(
        lambda logarithm: cost(np.exp(logarithm)),
        bounds=(np.log(shorter), np.log(longer)),
        options={"xatol": 1e-9},
    )
    return float(np.exp(minimum.x))


def nearest_half_width(distance: Floats, factor: Floats) -> float:
    """The half-width of the taper that has the shape of ``factor``, or NaN if that hardly decays.

    ``distance`` ascends from 0, and the result has its units.
    """
    if not factor[0] > 0:
        return np.nan
    longest = distance[-1]
    share = _best_half_width(distance / longest, np.ones_like(factor), factor / factor[0], scale=1)
    return float(longest * share) if share < _WIDEST_SEEN else np.nan


def _by_level_pair(sums: Sums) -> tuple[Floats, Floats]:
    """Σr² and ΣrR over all variable pairs, as ``[ref_level, level]``."""
    return sums.sum_r2.sum(axis=(0, 2)), sums.sum_r_ref.sum(axis=(0, 2))


def _taper(levels: Levels, half_widths: Floats) -> Localization:
    factor = gaspari_cohn(levels.distances, half_widths[:, np.newaxis])
    return Localization(factor[np.newaxis, :, np.newaxis, :], half_widths)


def _best_half_width(distance: Floats, squares: Floats, products: Floats, scale: float) -> float:
    """The one with the least Σ(α² squares − 2α products), or NaN if there is nothing to tune on.

    ``scale`` is a typical distance, around which the search is centred.
    """
    if not squares.any():
        return np.nan

    def cost(half_width: float) -> float:
        factor = gaspari_cohn(distance, half_width)
        return float(np.sum(factor * (factor * squares - 2 * products)))

    return best_length(cost, scale * _CANDIDATE_HALF_WIDTHS)


GC = Method(
    "GC",
    "Gaspari–Cohn with one tuned half-width per direction",
    NeedsSums(fit_uniform),
    recipe=TunedTaper(),
)
GCLEV = Method(
    "GCLEV",
    "Gaspari–Cohn tuned for each reference level",
    NeedsSums(fit_per_level),
    recipe=VERTICAL_ONLY,
)
DWD = Method(
    "DWD",
    "Gaspari–Cohn with the German Weather Service's fixed lengths",
    NeedsSums(fit_dwd),
    needs_reference=False,
    recipe=VERTICAL_ONLY,
)
METHODS = (GC, GCLEV, DWD)
