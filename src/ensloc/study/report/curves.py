"""The numbers behind the figures of Necker et al. (2023), gathered a cycle at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.methods.eol import Grouping, pool

Curves = dict[str, Floats]  # by name; NAME_sd is the standard deviation about NAME


class _Moments(NamedTuple):
    """Of a sample of values."""

    number: Floats
    total: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> "_Moments":
        """A sample of one at each point, or of none where the value is NaN."""
        filled = np.nan_to_num(values)
        return cls(np.isfinite(values).astype(float), filled, filled**2)

    def plus(self, other: "_Moments") -> "_Moments":
        return _Moments(
            self.number + other.number, self.total + other.total, self.squares + other.squares
        )

    def curves(self, name: str) -> Curves:
        mean = ratio(self.total, self.number)
        variance = np.maximum(ratio(self.squares, self.number) - mean**2, 0)
        return {name: mean, f"{name}_sd": np.sqrt(variance)}


def gather_curves(cycles: Iterable[tuple[xr.Dataset, xr.Dataset]]) -> Curves:
    """From each cycle's ``statistics.zarr`` and ``diagnosis.zarr``."""
    curves: Curves = {}
    over_cycles: dict[str, _Moments] = {}
    pair_totals: Floats = np.zeros(1)
    for statistics, diagnosis in cycles:
        sums = Sums.from_dataset(statistics)
        if not curves:
            curves = _first_cycle(sums, diagnosis)
        for name, values in _of_any_cycle(sums, diagnosis).items():
            moments = _Moments.of(values)
            over_cycles[name] = over_cycles[name].plus(moments) if name in over_cycles else moments
        unlocalized, localized = _squared_errors(sums, diagnosis)
        pair_totals = pair_totals + np.sum([sums.count, unlocalized, localized], axis=(2, 4))

    for name, moments in over_cycles.items():
        curves |= moments.curves(name)
    count, unlocalized, localized = pair_totals
    curves["pair_raw"] = np.sqrt(ratio(unlocalized, count))
    curves["pair_localized"] = np.sqrt(ratio(localized, count))
    return curves


def _squared_errors(sums: Sums, diagnosis: xr.Dataset) -> tuple[Floats, Floats]:
    """Without localization, and with the cycle's own EOL."""
    error_sums = sums.error_sums()
    return error_sums.squared_error(), error_sums.squared_error(diagnosis["eol_single"].to_numpy())


def _of_any_cycle(sums: Sums, diagnosis: xr.Dataset) -> Curves:
    def mean_absolute_correlation(grouping: Grouping) -> Floats:
        return ratio(pool(sums.sum_abs_ref, grouping), pool(sums.count, grouping))

    def eol(grouping: Grouping) -> Floats:
        return diagnosis[f"eol_{grouping}"].to_numpy()

    group_correlation = _by_group(
        mean_absolute_correlation("self"), mean_absolute_correlation("all")
    )
    return {
        "correlation": mean_absolute_correlation("single"),
        "eol": eol("single"),
        "group_correlation": group_correlation,
        "group_eol": _by_group(eol("self"), eol("all")),
    }


def _by_group(pooled_by_self: Floats, pooled_over_all: Floats) -> Floats:
    """``[group, ref_level, level]``, for self-correlations, cross-correlations and all pairs."""
    of_self = pooled_by_self[0, :, 0]
    has_cross = len(pooled_by_self) > 1
    of_cross = pooled_by_self[0, :, 1] if has_cross else np.full_like(of_self, np.nan)
    return np.array([of_self, of_cross, pooled_over_all[0, :, 0]])


def _first_cycle(sums: Sums, diagnosis: xr.Dataset) -> Curves:
    """Of self-correlations, as ``[variable, ref_level, level]``."""
    unlocalized, localized = _squared_errors(sums, diagnosis)
    fall_in_rmsd = np.sqrt(ratio(unlocalized, sums.count)) - np.sqrt(ratio(localized, sums.count))
    of_all_pairs = {
        "first_eol": diagnosis["eol_single"].to_numpy(),
        "first_gain": fall_in_rmsd,
        **_Moments(sums.count, sums.sum_abs_r, sums.sum_r2).curves("first_sample"),
        **_Moments(sums.count, sums.sum_abs_ref, sums.sum_ref2).curves("first_reference"),
    }
    curves = {name: np.einsum("vlvm->vlm", values) for name, values in of_all_pairs.items()}
    for name in ("example_reference", "example_subsamples"):
        curves[name] = diagnosis[name].to_numpy()
    return curves
