"""The main figure as a PNG, for slides and the Prefect UI: the ranking beside the EOL."""

import io
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ensloc.runtime.page.style import COLOURS, GAIN, LOSS
from ensloc.runtime.page.vertical_axis import VerticalAxis
from ensloc.study.evaluation.findings import Findings
from ensloc.study.report.curves import Curves

_MARKERS = "osD^v"


def draw_summary(findings: Findings, curves: Curves) -> bytes:
    inches_high = max(4.2, 0.26 * findings.scores.sizes["method_name"])
    figure = Figure(figsize=(10, inches_high))
    ranking, profiles = figure.subplots(1, 2, width_ratios=(6, 5))
    figure.subplots_adjust(left=0.11, right=0.98, bottom=0.12, top=0.92, wspace=0.2)
    _draw_ranking(ranking, findings)
    _draw_profiles(profiles, findings, curves)
    for axes in (ranking, profiles):
        axes.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks
        figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()


def _draw_ranking(axes: Axes, findings: Findings) -> None:
    reductions = findings.scores["reduction_percent"].to_series().fillna(0)
    best = max(reductions.max(), 1)
    shown = np.maximum(reductions, -best)  # a method far off should not squeeze the others
    colours = np.where(shown < 0, LOSS, GAIN).tolist()
    numbers = [f"{reduction:z.1f}".replace("-", "−") for reduction in reductions]
    bars = axes.barh(reductions.index, shown, color=colours)
    axes.bar_label(bars, numbers, padding=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.margins(x=0.14, y=0.02)
    axes.set_xlabel("Reduction of the correlation error (%)")
    where = "In-sample" if findings.record.request.in_sample else "On independent cycles"
    axes.set_title(where, loc="left")


def _draw_profiles(axes: Axes, findings: Findings, curves: Curves) -> None:
    levels = findings.evaluation.state.vertical
    labels = findings.evaluation.state.correlated
    axis = VerticalAxis(levels)
    reference = axis.landmark_level("middle")
    upwards = levels.bottom_up
    y = levels.values[upwards]
    lines = []
    for variable in range(len(labels)):
        colour = COLOURS[variable % len(COLOURS)]
        marker = _MARKERS[variable % len(_MARKERS)]
        mean = curves["eol"][variable, reference, variable, upwards]
        spread = curves["eol_sd"][variable, reference, variable, upwards]
        axes.fill_betweenx(y, mean - spread, mean + spread, color=colour, alpha=0.15, linewidth=0)
        lines += axes.plot(mean, y, color=colour, marker=marker, markersize=3.5)
    axes.axhline(levels.values[reference], color="grey", linewidth=0.8, linestyle=":")
    _set_vertical_axis(axes, axis)
    axes.set_xlabel("Localization factor (dimensionless)")
    axes.set_xlim(left=0)
    reference_name = levels.coordinate.with_units(levels.values[reference])
    axes.set_title(f"EOL of self-correlations with {reference_name}", loc="left")
    # The space keeps a label that starts with _ in the legend.
    legend = axes.legend(lines, [f" {label}" for label in labels], frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # labels are text, even with $ in them


def _set_vertical_axis(axes: Axes, axis: VerticalAxis) -> None:
    axes.set_yscale(axis.scale)
    axes.set_ylabel(axis.title)
    axes.set_yticks(axis.ticks, [f"{tick:.5g}" for tick in axis.ticks])
    axes.minorticks_off()
    axes.set_ylim(*axis.limits)
