"""The numbers behind the figures of Necker et al. (2023), gathered a cycle at a time."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.methods.eol import Grouping, pool

Curves = dict[str, Floats]


def gather_curves(cycles: Iterable[tuple[xr.Dataset, xr.Dataset]]) -> Curves:
    """From each cycle's statistics and diagnosis. ``NAME_sd`` is the spread about ``NAME``."""
    curves: Curves = {}
    moments: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
    errors: Floats = np.zeros(1)
    for statistics, diagnosis in cycles:
        sums = Sums.from_dataset(statistics)
        curves = curves or _first_cycle(sums, diagnosis)
        for name, values in _per_cycle(sums, diagnosis).items():
            filled = np.nan_to_num(values)
            moments[name] = moments[name] + np.array([np.isfinite(values), filled, filled**2])
        raw, localized = (
            sums.error_sums().squared_error(f) for f in (1.0, diagnosis["eol_single"].values)
        )
        errors = errors + np.sum([sums.count, raw, localized], axis=(2, 4))
    for name, (count, total, squares) in moments.items():
        curves[name], curves[f"{name}_sd"] = _mean_and_spread(count, total, squares)
    curves["pair_raw"], curves["pair_localized"] = np.sqrt(ratio(errors[1:], errors[0]))
    return curves


def _mean_and_spread(count: Floats, total: Floats, squares: Floats) -> tuple[Floats, Floats]:
    mean = ratio(total, count)
    return mean, np.sqrt(np.maximum(ratio(squares, count) - mean**2, 0))


def _per_cycle(sums: Sums, diagnosis: xr.Dataset) -> Curves:
    def mean_size(grouping: Grouping) -> Floats:
        return ratio(pool(sums.sum_abs_ref, grouping), pool(sums.count, grouping))

    return {
        "correlation": mean_size("single"),
        "eol": diagnosis["eol_single"].to_numpy(),
        "group_correlation": _self_cross_all(mean_size("self"), mean_size("all")),
        "group_eol": _self_cross_all(diagnosis["eol_self"].values, diagnosis["eol_all"].values),
    }


def _self_cross_all(by_self: Floats, by_all: Floats) -> Floats:
    own = by_self[0, :, 0]
    cross = by_self[0, :, 1] if len(by_self) > 1 else np.full_like(own, np.nan)
    return np.array([own, cross, by_all[0, :, 0]])


def _first_cycle(sums: Sums, diagnosis: xr.Dataset) -> Curves:
    """Self-correlations, as ``[variable, ref_level, level]``."""
    eol = diagnosis["eol_single"].to_numpy()
    before, after = (
        np.sqrt(ratio(sums.error_sums().squared_error(f), sums.count)) for f in (1.0, eol)
    )
    curves = {"first_eol": eol, "first_gain": before - after}
    curves["first_sample"], curves["first_sample_sd"] = _mean_and_spread(
        sums.count, sums.sum_abs_r, sums.sum_r2
    )
    curves["first_reference"], curves["first_reference_sd"] = _mean_and_spread(
        sums.count, sums.sum_abs_ref, sums.sum_ref2
    )
    return {name: np.einsum("vlvm->vlm", values) for name, values in curves.items()} | {
        name: diagnosis[name].to_numpy() for name in ("example_reference", "example_subsamples")
    }
