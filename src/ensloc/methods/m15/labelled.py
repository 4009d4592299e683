"""Pool the cycles, diagnose them, and name the results: the content of ``m15.nc``."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.by_region import with_regions
from ensloc.methods.m15.acceptance import LevelStatus
from ensloc.methods.m15.class_sums import CANDIDATE_THRESHOLDS, ClassSums
from ensloc.methods.m15.fit import Profiles, fitted_localization
from ensloc.methods.m15.raw import ClassStatus, RawLocalization, with_true_moments
from ensloc.methods.m15.repeats import LengthEstimator, Lengths
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH

_CLASS_DIMS = ("separation", "ref_level", "level")
# Each profile's name in the Dataset, its units, and what it is. The order is that of `Profiles`.
_PROFILES = (
    ("horizontal_length", "km", "horizontal Daley length"),
    ("vertical_length", "1", "vertical Daley length in ln p"),
    ("amplitude", "1", "fitted localization at zero separation"),
)


def diagnose_cycles(cycles: Iterable[ClassSums], diagnosis: LengthEstimator) -> xr.Dataset:
    """One variable in one region: all cycles pooled, and each by itself."""
    pooled: Floats = np.zeros(1)
    alone, coverage, coverage_by_threshold = [], [], []
    for sums in cycles:
        repeats = with_true_moments(sums)
        pooled = pooled + repeats
        # One fit, to the repeats' mean, so that cycles differ by their weather and not their draw.
        alone.append(diagnosis.lengths(repeats.mean(axis=0, keepdims=True)).median)
        coverage.append(sums.coverage)
        coverage_by_threshold.append(sums.coverage_by_threshold)
    lengths, raw = diagnosis.lengths(pooled), diagnosis.raw(pooled.mean(axis=0))
    fitted = fitted_localization(lengths.median, raw.distance, diagnosis.levels.positions)
    share = "share of the points whose spread is above the threshold"
    return xr.Dataset(
        _profiles(lengths, alone)
        | _classes(raw, fitted)
        | {
            "coverage": _array("level", np.mean(coverage, axis=0), share),
            "coverage_by_threshold": _array(
                "threshold", np.mean(coverage_by_threshold, axis=0), share
            ),
        }
    )


def combine_lengths(
    parts: Mapping[tuple[str, str | None], xr.Dataset],
    cycles: Sequence[Any],
    diagnosis: LengthEstimator,
) -> xr.Dataset:
    """Join the results of each variable and region. The region None is the whole domain."""
    levels = diagnosis.levels
    variables = list(dict.fromkeys(variable for variable, _ in parts))
    regions = list(dict.fromkeys(region for _, region in parts if region is not None))

    def of_region(region: str | None) -> xr.Dataset:
        return xr.concat([parts[each, region] for each in variables], "variable", data_vars="all")

    result = with_regions(of_region(None), {region: of_region(region) for region in regions})
    return result.assign_coords(
        variable=variables,
        cycle=list(cycles),
        level=_array("level", levels.values, levels.coordinate.name, levels.coordinate.units),
        ref_level=_array(
            "ref_level", levels.values, levels.coordinate.name, levels.coordinate.units
        ),
        separation=_array("separation", diagnosis.centres, "centre of the class", "km"),
        threshold=(
            "threshold",
            CANDIDATE_THRESHOLDS,
            {"long_name": "spread, in the variable's units"},
        ),
        reason=[status.name.lower() for status in ClassStatus if status],
    ).assign_attrs(min_pairs=diagnosis.min_pairs)


def _profiles(lengths: Lengths, alone: Sequence[Profiles]) -> dict[str, xr.Variable]:
    arrays: dict[str, xr.Variable] = {}
    for index, (name, units, what) in enumerate(_PROFILES):
        by_cycle = np.array([profiles[index] for profiles in alone])
        arrays |= {
            name: _array("level", lengths.median[index], what, units),
            f"{name}_p10": _array("level", lengths.p10[index], f"{what}, 10th percentile", units),
            f"{name}_p90": _array("level", lengths.p90[index], f"{what}, 90th percentile", units),
            f"{name}_by_cycle": _array(("cycle", "level"), by_cycle, what, units),
            f"{name}_cycle_sd": _array("level", _sd(by_cycle), f"{what}, between cycles", units),
        }
    for direction in ("horizontal", "vertical"):
        length = arrays[f"{direction}_length"]
        half_width, units = HALF_WIDTH_PER_DALEY_LENGTH * length.to_numpy(), length.attrs["units"]
        arrays[f"{direction}_half_width"] = _array(
            "level", half_width, "Gaspari-Cohn half-width c: sqrt(10/3) Daley lengths", units
        )
        arrays[f"{direction}_support"] = _array(
            "level", 2 * half_width, "separation at which the localization reaches 0: 2c", units
        )
    return arrays | {
        "accepted_repeats": _array("level", lengths.accepted, "repeats that passed the tests"),
        "level_status": _flags("level", lengths.status, LevelStatus, "result of the tests"),
    }


def _classes(raw: RawLocalization, fitted: Floats) -> dict[str, xr.Variable]:
    each_once = raw.status[:, *np.triu_indices(raw.status.shape[-1])]
    missing = np.bincount(each_once.ravel(), minlength=len(ClassStatus))[1:]
    pairs = np.ceil(raw.pairs).astype(np.int64)
    return {
        "raw_localization": _array(_CLASS_DIMS, raw.localization, "raw M15 localization"),
        "fitted_localization": _array(_CLASS_DIMS, fitted, "function of the median profiles"),
        "pair_count": _array(_CLASS_DIMS, pairs, "pairs in one repeat, over all cycles"),
        "class_status": _flags(_CLASS_DIMS, raw.status, ClassStatus, "why a class is missing"),
        "missing_classes": _array("reason", missing, "classes without a raw localization"),
        "mean_separation": _array("separation", raw.distance, "mean distance of the pairs", "km"),
    }


def _sd(by_cycle: Floats) -> Floats:
    """The standard deviation of the cycles that are diagnosed, and NaN for fewer than two."""
    count = np.isfinite(by_cycle).sum(axis=0).astype(float)
    squares = (by_cycle - ratio(np.nansum(by_cycle, axis=0), count)) ** 2
    return np.sqrt(ratio(np.nansum(squares, axis=0), count - 1))


def _array(dims: str | Sequence[str], values: Any, what: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": what, "units": units})


def _flags(
    dims: str | Sequence[str], values: Any, statuses: type[IntEnum], what: str
) -> xr.Variable:
    meanings = " ".join(status.name.lower() for status in statuses)
    flags = np.array(list(statuses), dtype=np.int8)
    return xr.Variable(
        dims, values, {"long_name": what, "flag_values": flags, "flag_meanings": meanings}
    )
