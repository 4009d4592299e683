"""Pool the cycles, diagnose them, and name the results: the content of ``m15.nc``."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, ratio
from ensloc.core.vertical import VerticalCoordinate
from ensloc.methods.by_region import with_regions
from ensloc.methods.m15.acceptance import LevelStatus
from ensloc.methods.m15.class_sums import CANDIDATE_THRESHOLDS, ClassSums
from ensloc.methods.m15.fit import Profiles, fitted_localization
from ensloc.methods.m15.raw import ClassStatus, RawLocalization, with_true_moments
from ensloc.methods.m15.repeats import LengthEstimator, Lengths
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH

_CLASS_DIMS = ("separation", "ref_level", "level")


class _ProfileLabel(NamedTuple):
    name: str
    long_name: str
    units: str


def diagnose_cycles(cycles: Iterable[ClassSums], estimator: LengthEstimator) -> xr.Dataset:
    """The lengths of one variable in one region: of all cycles pooled, and of each by itself."""
    pooled: Floats = np.zeros(1)
    by_cycle = []
    coverage = []
    coverage_by_threshold = []
    for sums in cycles:
        repeats = with_true_moments(sums)
        pooled = pooled + repeats
        # One fit, to the repeats' mean, so that cycles differ by their weather and not their draw.
        by_cycle.append(estimator.lengths(repeats.mean(axis=0, keepdims=True)).median)
        coverage.append(sums.coverage)
        coverage_by_threshold.append(sums.coverage_by_threshold)

    lengths = estimator.lengths(pooled)
    raw = estimator.raw(pooled.mean(axis=0))
    fitted = fitted_localization(lengths.median, raw.distance, estimator.levels.positions)

    arrays = _profile_arrays(lengths, by_cycle, estimator.levels.coordinate)
    arrays |= _class_arrays(raw, fitted)
    share = "share of the points whose spread is above the threshold"
    arrays["coverage"] = _array("level", np.mean(coverage, axis=0), share)
    mean_by_threshold = np.mean(coverage_by_threshold, axis=0)
    arrays["coverage_by_threshold"] = _array("threshold", mean_by_threshold, share)
    return xr.Dataset(arrays)


def combine_lengths(
    diagnosed: Mapping[tuple[str, str | None], xr.Dataset],
    cycles: Sequence[Any],
    estimator: LengthEstimator,
) -> xr.Dataset:
    """Join what ``diagnose_cycles`` gave for each variable and region. None is the whole domain."""
    variables = list(dict.fromkeys(variable for variable, _ in diagnosed))
    regions = list(dict.fromkeys(region for _, region in diagnosed if region is not None))

    def of_region(region: str | None) -> xr.Dataset:
        by_variable = [diagnosed[variable, region] for variable in variables]
        return xr.concat(by_variable, "variable", data_vars="all")

    lengths = with_regions(of_region(None), {region: of_region(region) for region in regions})
    levels = estimator.levels
    level_attrs = {"long_name": levels.coordinate.name} | levels.coordinate.attributes
    threshold_attrs = {"long_name": "spread, in the variable's units"}
    lengths = lengths.assign_coords(
        variable=variables,
        cycle=list(cycles),
        level=("level", levels.values, level_attrs),
        ref_level=("ref_level", levels.values, level_attrs),
        separation=_array("separation", estimator.centres, "centre of the class", "km"),
        threshold=("threshold", CANDIDATE_THRESHOLDS, threshold_attrs),
        reason=[status.name.lower() for status in ClassStatus if status != ClassStatus.VALID],
    )
    return lengths.assign_attrs(min_pairs=estimator.min_pairs)


def _profile_labels(coordinate: VerticalCoordinate) -> list[_ProfileLabel]:
    """In the order of ``Profiles``."""
    vertical = f"vertical Daley length in {coordinate.distance_name}"
    return [
        _ProfileLabel("horizontal_length", "horizontal Daley length", "km"),
        _ProfileLabel("vertical_length", vertical, coordinate.distance_units),
        _ProfileLabel("amplitude", "fitted localization at zero separation", "1"),
    ]


def _profile_arrays(
    lengths: Lengths, by_cycle: Sequence[Profiles], coordinate: VerticalCoordinate
) -> dict[str, xr.Variable]:
    arrays: dict[str, xr.Variable] = {}
    for index, (name, what, units) in enumerate(_profile_labels(coordinate)):
        cycles = np.array([profiles[index] for profiles in by_cycle])
        cycle_sd = _standard_deviation(cycles)
        arrays |= {
            name: _array("level", lengths.median[index], what, units),
            f"{name}_p10": _array("level", lengths.p10[index], f"{what}, 10th percentile", units),
            f"{name}_p90": _array("level", lengths.p90[index], f"{what}, 90th percentile", units),
            f"{name}_by_cycle": _array(("cycle", "level"), cycles, what, units),
            f"{name}_cycle_sd": _array("level", cycle_sd, f"{what}, between cycles", units),
        }

    half_width_name = "Gaspari-Cohn half-width c: sqrt(10/3) Daley lengths"
    support_name = "separation at which the localization reaches 0: 2c"
    for direction in ("horizontal", "vertical"):
        length = arrays[f"{direction}_length"]
        units = length.attrs["units"]
        half_width = HALF_WIDTH_PER_DALEY_LENGTH * length.to_numpy()
        arrays[f"{direction}_half_width"] = _array("level", half_width, half_width_name, units)
        arrays[f"{direction}_support"] = _array("level", 2 * half_width, support_name, units)

    arrays["accepted_repeats"] = _array("level", lengths.accepted, "repeats that passed the tests")
    arrays["level_status"] = _flags("level", lengths.status, LevelStatus, "result of the tests")
    return arrays


def _class_arrays(raw: RawLocalization, fitted: Floats) -> dict[str, xr.Variable]:
    rows, columns = np.triu_indices(raw.status.shape[-1])  # each pair of levels once
    counts = np.bincount(raw.status[:, rows, columns].ravel(), minlength=len(ClassStatus))
    missing = np.delete(counts, ClassStatus.VALID)
    pairs = np.ceil(raw.pairs).astype(np.int64)
    return {
        "raw_localization": _array(_CLASS_DIMS, raw.localization, "raw M15 localization"),
        "fitted_localization": _array(_CLASS_DIMS, fitted, "function of the median profiles"),
        "pair_count": _array(_CLASS_DIMS, pairs, "pairs in one repeat, over all cycles"),
        "class_status": _flags(_CLASS_DIMS, raw.status, ClassStatus, "why a class is missing"),
        "missing_classes": _array("reason", missing, "classes without a raw localization"),
        "mean_separation": _array("separation", raw.distance, "mean distance of the pairs", "km"),
    }


def _standard_deviation(by_cycle: Floats) -> Floats:
    """Over the cycles that are diagnosed, and NaN for fewer than two."""
    count = np.isfinite(by_cycle).sum(axis=0).astype(float)
    mean = ratio(np.nansum(by_cycle, axis=0), count)
    squares = np.nansum((by_cycle - mean) ** 2, axis=0)
    return np.sqrt(ratio(squares, count - 1))


def _array(dims: str | Sequence[str], values: Any, what: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": what, "units": units})


def _flags(
    dims: str | Sequence[str], values: Any, statuses: type[IntEnum], what: str
) -> xr.Variable:
    """A CF flag variable."""
    attrs = {
        "long_name": what,
        "flag_values": np.array(list(statuses), dtype=np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in statuses),
    }
    return xr.Variable(dims, values, attrs)
