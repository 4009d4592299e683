"""Tapers in ln p with the function of Gaspari and Cohn (1999), Eq. 4.10."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from ensloc.core.arrays import Floats
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import PRESSURE, Levels
from ensloc.methods.method import Localization, Method, NeedsSums
from ensloc.methods.recipes import FitToSums, TunedTaper
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH, gaspari_cohn

# A taper in the distance between levels means nothing on a ring, which has none.
VERTICAL_ONLY = FitToSums(on_ring=False)

# In ln p: from below any model's level spacing to no localization at all.
_TRIAL_HALF_WIDTHS = np.geomspace(1e-4, 1e4, 241)
_WIDEST_SEEN = 2  # times the longest distance, where such a taper is still about 0.7


def fit_uniform(sums: Sums) -> Localization:
    """One tuned half-width for everything."""
    half_width = _tune(*_by_level_pair(sums))
    return _taper(sums.levels, np.full(len(sums.levels), half_width))


def fit_per_level(sums: Sums) -> Localization:
    """One tuned half-width per reference level."""
    rows = zip(*_by_level_pair(sums), strict=True)
    return _taper(sums.levels, np.array([_tune(*row) for row in rows]))


def fit_dwd(sums: Sums) -> Localization:
    """The fixed setting that Necker et al. (2023) give for Deutscher Wetterdienst."""
    length = np.interp(sums.levels.positions, PRESSURE.position([300, 1000]), [0.5, 0.075])
    return _taper(sums.levels, HALF_WIDTH_PER_DALEY_LENGTH * length)


def best_length(cost: Callable[[float], float], trials: Floats) -> float:
    """The cost can have several minima, so this scans the trials before it refines the best."""
    best = int(np.argmin([cost(trial) for trial in trials]))
    low, high = np.log(trials[[max(best - 1, 0), min(best + 1, len(trials) - 1)]])
    found = minimize_scalar(lambda x: cost(np.exp(x)), bounds=(low, high), options={"xatol": 1e-9})
    return float(np.exp(found.x))


def nearest_half_width(distance: Floats, factor: Floats) -> float:
    """Of the taper with the shape of ``factor``, which starts at 0. NaN if that hardly decays."""
    if not factor[0] > 0:
        return np.nan
    share = _tune(distance / distance[-1], np.ones_like(factor), factor / factor[0])
    return float(distance[-1] * share) if share < _WIDEST_SEEN else np.nan


def _by_level_pair(sums: Sums) -> tuple[Floats, Floats, Floats]:
    return sums.levels.distances, sums.sum_r2.sum(axis=(0, 2)), sums.sum_r_ref.sum(axis=(0, 2))


def _taper(levels: Levels, half_width: Floats) -> Localization:
    factor = gaspari_cohn(levels.distances, half_width[:, np.newaxis])
    return Localization(factor[np.newaxis, :, np.newaxis, :], half_width)


def _tune(distance: Floats, squares: Floats, products: Floats) -> float:
    """The half-width with the least squared error, or NaN if there is nothing to tune it on."""
    if not squares.any():
        return np.nan

    def cost(half_width: float) -> float:
        factor = gaspari_cohn(distance, half_width)
        return float(np.sum(factor * (factor * squares - 2 * products)))

    return best_length(cost, _TRIAL_HALF_WIDTHS)


GC = Method(
    "GC", "Gaspari–Cohn with one tuned half-width", NeedsSums(fit_uniform), recipe=TunedTaper()
)
GCLEV = Method(
    "GCLEV",
    "Gaspari–Cohn tuned for each reference level",
    NeedsSums(fit_per_level),
    recipe=VERTICAL_ONLY,
)
DWD = Method(
    "DWD",
    "Gaspari–Cohn with DWD's fixed lengths",
    NeedsSums(fit_dwd),
    needs_reference=False,
    recipe=VERTICAL_ONLY,
)
METHODS = (GC, GCLEV, DWD)
