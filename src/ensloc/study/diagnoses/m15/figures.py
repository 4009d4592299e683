"""The numbers behind the figures of Destouches et al. (2021)."""

from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.cycles import readable
from ensloc.core.vertical import Levels
from ensloc.runtime.page.packing import packed
from ensloc.study.diagnoses.m15.wording import domains_of, length_rows

_MOST_PLANES = 24  # reference levels; all 90 of a model would add megabytes for each variable
_PROFILES = [
    f"{direction}_length{suffix}"
    for direction in ("horizontal", "vertical")
    for suffix in ("", "_p10", "_p90", "_by_cycle")
]


def length_tables(lengths: xr.Dataset) -> list[dict[str, Any]]:
    """For the whole domain and each region: its name, and its rows with their missing classes."""
    return [
        {
            "name": name,
            "rows": list(zip(length_rows(own), own["missing_classes"].values, strict=True)),
        }
        for name, own in zip(_names(lengths), domains_of(lengths), strict=True)
    ]


def length_figures(lengths: xr.Dataset) -> dict[str, Any]:
    """Each array starts with the axes of domain and variable."""
    levels = lengths["level"].to_numpy().tolist()
    planes = np.unique(np.linspace(0, len(levels) - 1, _MOST_PLANES).round().astype(int)).tolist()
    arrays = []
    for domain in domains_of(lengths):
        names = [*_PROFILES, "coverage", "coverage_by_threshold", "mean_separation"]
        own = {name: domain[name] for name in names}
        for kind in ("raw", "fitted"):
            function = domain[f"{kind}_localization"]
            own[f"{kind}_column"] = function.isel(separation=0)
            own[f"{kind}_plane"] = function.isel(ref_level=planes)
        arrays.append(own)
    return {
        "variables": lengths["variable"].to_numpy().tolist(),
        "domains": _names(lengths),
        "cycles": [readable(cycle) for cycle in lengths["cycle"].to_numpy().tolist()],
        "separations": lengths["separation"].to_numpy().tolist(),
        "thresholds": lengths["threshold"].to_numpy().tolist(),
        "threshold": lengths.attrs["threshold"],
        "planes": planes,
        "startPlane": Levels.from_labels(lengths["level"][planes]).nearest(700),
        "arrays": {name: packed(np.array([own[name] for own in arrays])) for name in arrays[0]},
    }


def _names(lengths: xr.Dataset) -> list[str]:
    regions = lengths["region"].to_numpy().tolist() if "region" in lengths.dims else []
    return ["Whole domain", *regions]
