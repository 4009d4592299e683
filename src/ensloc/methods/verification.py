"""Fit methods on training cycles and score them on verification cycles."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from ensloc.arrays import Floats, ratio
from ensloc.methods.method import Localization
from ensloc.methods.registry import METHODS, SCORED
from ensloc.statistics.sums import PAIR_DIMS, Sums, pair_coordinates

# Each breakdown of the score, and the dimensions that it keeps.
BREAKDOWNS = {
    "": (),
    "_by_cycle": ("cycle",),
    "_by_pair": ("ref_variable", "variable"),
    "_by_level": ("ref_level",),
}


def fit_methods(names: Sequence[str], training: Sums) -> dict[str, Localization]:
    return {name: METHODS[name].fit(training) for name in names}


def label_localizations(
    fitted: Mapping[str, Localization], variables: Sequence[str], levels: Floats
) -> xr.Dataset:
    """The fixed factor of each method that has one, and its half-widths if it is a taper."""
    fixed = {name: fit for name, fit in fitted.items() if not SCORED[name].purely_adaptive}
    factors = np.empty((len(fixed), *(len(variables), len(levels)) * 2))
    half_widths = np.full((len(fixed), len(levels)), np.nan)
    for index, fit in enumerate(fixed.values()):
        factors[index] = fit.factor
        if fit.half_width is not None:
            half_widths[index] = fit.half_width
    factor_attrs = {"long_name": "factor on the sample correlation", "units": "1"}
    width_attrs = {"long_name": "Gaspari-Cohn half-width in ln p; zero at twice this", "units": "1"}
    return xr.Dataset(
        {
            "localization": (("method_name", *PAIR_DIMS), factors, factor_attrs),
            "half_width": (("method_name", "ref_level"), half_widths, width_attrs),
        },
        {"method_name": np.array(list(fixed), dtype=str)} | pair_coordinates(variables, levels),
    )


def score_methods(
    fitted: Mapping[str, Localization], verification: Mapping[str, Sums], variables: Sequence[str]
) -> xr.Dataset:
    """``rmsd``, ``raw_rmsd`` and ``reduction_percent``, with each suffix of ``BREAKDOWNS``."""
    dims = ("cycle", "ref_variable", "ref_level", "variable")

    def over_cycles(localization: Localization, after_sec: bool) -> Floats:
        fits = (verification[cycle].fit(after_sec=after_sec) for cycle in verification)
        return np.array([fit.squared_error(localization.factor).sum(axis=-1) for fit in fits])

    errors = np.array([over_cycles(fitted[name], SCORED[name].after_sec) for name in fitted])
    raw_errors = over_cycles(Localization(1.0), after_sec=False)
    counts = np.array([sums.count.sum(axis=-1) for sums in verification.values()])

    coords = pair_coordinates(variables, next(iter(verification.values())).levels)
    coords |= {"method_name": list(fitted), "cycle": list(verification)}
    scores = xr.Dataset(coords=coords).drop_vars("level")
    for suffix, kept in BREAKDOWNS.items():
        axes = tuple(axis - len(dims) for axis, dim in enumerate(dims) if dim not in kept)
        rmsd, raw = (np.sqrt(ratio(e.sum(axes), counts.sum(axes))) for e in (errors, raw_errors))
        scores[f"rmsd{suffix}"] = (("method_name", *kept), rmsd)
        scores[f"raw_rmsd{suffix}"] = (kept, raw)
        scores[f"reduction_percent{suffix}"] = (
            ("method_name", *kept),
            100 * (1 - ratio(rmsd, raw)),
        )
    return scores.isel(method_name=np.argsort(scores["rmsd"].to_numpy(), kind="stable"))
