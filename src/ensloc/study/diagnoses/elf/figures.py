"""The ELF beside Gaspari–Cohn, the EOL and M15."""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.methods import registry
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH, gaspari_cohn
from ensloc.runtime.page.panels import Panel, Trace, line, panel
from ensloc.study.diagnoses.m15.wording import domains_of

_MOST_DOTS = 400
_BINS = 12  # of vertical distance, in which a matrix's factors are averaged
_ELF, _GC, _EOL, _M15 = range(4)


def elf_figures(elf: xr.Dataset, sums: Sums, lengths: xr.Dataset | None) -> dict[str, Any]:
    """``panels["domain,observed,variable"]`` holds the horizontal and the vertical panel."""
    labels = elf["variable"].values.tolist()
    half_width = np.asarray(registry.named("GC").fit_to_sums(sums).half_width)[0]
    factors = {
        name: np.asarray(registry.named(name).fit_to_sums(sums).factor)
        for name in ("SINGLE", "M15")
    }
    m15 = domains_of(lengths) if lengths else []
    panels: dict[str, list[Panel]] = {}
    for (number, domain), (i, j) in product(
        enumerate(domains_of(elf)), np.ndindex(len(labels), len(labels))
    ):
        own, title = domain.isel(observed=i, variable=j), f"{labels[i]} on {labels[j]}"
        own_m15 = m15[number].sel(variable=labels[i]) if m15 and i == j else None
        rivals = {name: factor[i, :, j] for name, factor in factors.items()}
        panels[f"{number},{i},{j}"] = [
            _horizontal(title, own, own_m15),
            _vertical(title, own, half_width, rivals),
        ]
    regions = elf["region"].values.tolist() if "region" in elf.dims else []
    return {"domains": ["Whole domain", *regions], "panels": panels}


def _horizontal(title: str, own: xr.Dataset, m15: xr.Dataset | None) -> Panel:
    distance, half_width = (
        own["distance"].to_numpy(),
        HALF_WIDTH_PER_DALEY_LENGTH * float(own["horizontal_length"]),
    )
    traces = _elf(
        own["separation"].to_numpy(), own["horizontal_raw"].to_numpy(), distance, own["horizontal"]
    )
    if np.isfinite(half_width):
        traces.append(
            line(
                f"Nearest GC, c = {half_width:,.{0 if half_width > 100 else 1}f} km",
                distance,
                gaspari_cohn(distance, half_width),
                _GC,
            )
        )
    if m15 is not None:
        same_level = m15["fitted_localization"].sel(ref_level=m15["level"]).mean("level")
        traces.append(line("M15", m15["mean_separation"], same_level, _M15))
    return panel(
        f"{title}, on one level",
        traces,
        {"title": "Distance (km)", "range": [0, distance[-1]]},
        _factor_axis(traces),
    )


def _vertical(title: str, own: xr.Dataset, half_width: float, rivals: dict[str, Floats]) -> Panel:
    apart, height = Levels.from_labels(own["level"]).distances, own["log_pressure"].to_numpy()
    traces = _elf(apart, own["vertical_raw"].to_numpy(), height, own["vertical"])
    traces.append(
        line(f"Tuned GC, c = {half_width:.3g}", height, gaspari_cohn(height, half_width), _GC)
    )
    for (name, factor), style in zip(rivals.items(), (_EOL, _M15), strict=True):
        known = np.isfinite(factor)
        bins = np.ceil(_BINS * apart[known] / max(apart.max(), 1e-9)).astype(int)
        counts = np.bincount(bins)
        x, y = (
            np.bincount(bins, values[known])[counts > 0] / counts[counts > 0]
            for values in (apart, factor)
        )
        traces.append(line(name.replace("SINGLE", "EOL"), x, y, style, mode="lines+markers"))
    return panel(
        f"{title}, in one column", traces, {"title": "Distance (ln p)"}, _factor_axis(traces)
    )


def _elf(separations: Floats, raw: Floats, x: Floats, smooth: xr.DataArray) -> list[Trace]:
    some = np.sort(np.random.default_rng(0).permutation(raw.size)[:_MOST_DOTS])
    at, dots = (each.ravel()[some] for each in np.broadcast_arrays(separations, raw))
    marker = {"color": "#98a2ae", "size": 4}
    return [
        line("Raw ELF", at, dots, _ELF, mode="markers", marker=marker),
        line("ELF", x, smooth, _ELF),
    ]


def _factor_axis(traces: list[Trace]) -> dict[str, Any]:
    """Stray dots must not squeeze the lines."""
    highest = max([1, *(value for trace in traces[1:] for value in trace["y"] if value)])
    return {"title": "Factor", "range": [-0.15, 1.3 * highest]}
