"""The main figures on Matplotlib axes, for ``summary.png`` and for notebooks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels
from ensloc.runtime.page.style import COLOURS, GAIN, LOSS
from ensloc.runtime.page.vertical_axis import VerticalAxis
from ensloc.study.diagnoses.trials.answer.curves import half_width_titles

_MARKERS = "osD^v"


def draw_reductions(axes: Axes, reductions: "pd.Series[float]", of_what: str) -> None:
    """A bar for each method, in percent."""
    reductions = reductions.fillna(0)
    best = max(reductions.max(), 1)
    shown = np.maximum(reductions, -best)  # a method far off should not squeeze the others
    colours = np.where(shown < 0, LOSS, GAIN).tolist()
    numbers = [f"{reduction:z.1f}".replace("-", "−") for reduction in reductions]
    bars = axes.barh(reductions.index, shown, color=colours)
    axes.bar_label(bars, numbers, padding=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.yaxis.set_inverted(True)
    axes.margins(x=0.14, y=0.02)
    axes.set_xlabel(f"Reduction of {of_what} (%)")


def draw_factors(
    axes: Axes,
    levels: Levels,
    labels: Sequence[str],
    reference: int,
    factors: Floats,
    spreads: Floats | None = None,
) -> None:
    """``factors[variable, level]`` with the level at the index ``reference``, and their spread."""
    # First, or Matplotlib would take the limits from the data, which may be a single level.
    _set_vertical_axis(axes, VerticalAxis(levels))
    upwards = levels.bottom_up
    y = levels.values[upwards]
    lines = []
    for variable, factor in enumerate(factors[:, upwards]):
        colour = COLOURS[variable % len(COLOURS)]
        marker = _MARKERS[variable % len(_MARKERS)]
        if spreads is not None:
            spread = spreads[variable, upwards]
            axes.fill_betweenx(
                y, factor - spread, factor + spread, color=colour, alpha=0.15, linewidth=0
            )
        lines += axes.plot(factor, y, color=colour, marker=marker, markersize=3.5)
    axes.axhline(levels.values[reference], color="grey", linewidth=0.8, linestyle=":")
    axes.set_xlabel("Localization factor (dimensionless)")
    axes.set_xlim(left=0)
    # The space keeps a label that starts with _ in the legend.
    legend = axes.legend(lines, [f" {label}" for label in labels], frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # labels are text, even with $ in them


def draw_error_curve(axes: Axes, trials: xr.Dataset, direction: str, tuned: float) -> None:
    """The training error along one half-width, from ``analysis.nc``."""
    half_widths = trials[f"{direction}_half_width"]
    as_good = half_widths.to_numpy()[trials[f"{direction}_is_as_good"].to_numpy() == 1]
    axes.plot(half_widths, 100 - trials[f"{direction}_reduction"], color=GAIN, marker="o")
    axes.axvspan(as_good.min(), as_good.max(), color=GAIN, alpha=0.15, label="As good as the best")
    axes.axvline(tuned, color="black", linestyle="--", label="Tuned")
    axes.set_xscale("log")
    axes.set_xticks(np.geomspace(float(half_widths.min()), float(half_widths.max()), 5))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.4g}"))
    axes.minorticks_off()
    coordinate = Levels.from_labels(trials["level"]).coordinate
    axes.set_xlabel(half_width_titles(coordinate)[direction])
    axes.set_ylabel("Analysis error (% of the prior's)")
    axes.legend(frameon=False)


def _set_vertical_axis(axes: Axes, axis: VerticalAxis) -> None:
    axes.set_yscale(axis.scale)
    axes.set_ylabel(axis.title)
    axes.set_yticks(axis.ticks, [f"{tick:.5g}" for tick in axis.ticks])
    axes.minorticks_off()
    axes.set_ylim(*axis.limits)
