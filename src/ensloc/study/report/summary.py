"""The main figure as a PNG, for slides and the Prefect UI: the ranking beside the EOL."""

import io
import warnings
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ensloc.core.vertical import Levels
from ensloc.runtime.page.style import COLOURS, GAIN, LOSS, pressure_ticks
from ensloc.study.evaluation.findings import Findings
from ensloc.study.report.curves import Curves


def draw_summary(findings: Findings, curves: Curves) -> bytes:
    figure = Figure(figsize=(10, max(4.2, 0.26 * findings.scores.sizes["method_name"])))
    ranking, profile = figure.subplots(1, 2, width_ratios=(6, 5))
    figure.subplots_adjust(left=0.11, right=0.98, bottom=0.12, top=0.92, wspace=0.2)
    _draw_ranking(ranking, findings)
    _draw_profiles(profile, findings, curves)
    for axes in (ranking, profile):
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
    bars = axes.barh(reductions.index, shown, color=np.where(shown < 0, LOSS, GAIN).tolist())
    axes.bar_label(bars, [f"{value:z.1f}".replace("-", "−") for value in reductions], padding=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.margins(x=0.14, y=0.02)
    where = "In-sample" if findings.record.request.in_sample else "On independent cycles"
    axes.set(xlabel="Reduction of the correlation error (%)")
    axes.set_title(where, loc="left")


def _draw_profiles(axes: Axes, findings: Findings, curves: Curves) -> None:
    levels = findings.localization["level"].to_numpy().tolist()
    labels = findings.localization["variable"].to_numpy()
    reference, order = (
        Levels.from_labels(findings.localization["level"]).nearest(500),
        np.argsort(levels),
    )
    pressures, lines = np.take(levels, order), []
    for index, colour in zip(range(len(labels)), cycle(COLOURS)):
        mean, spread = (curves[name][index, reference, index, order] for name in ("eol", "eol_sd"))
        axes.fill_betweenx(pressures, mean - spread, mean + spread, color=colour, alpha=0.15, lw=0)
        lines += axes.plot(mean, pressures, color=colour, marker="osD^v"[index % 5], markersize=3.5)
    axes.axhline(levels[reference], color="grey", linewidth=0.8, linestyle=":")
    axes.set(yscale="log", xlabel="Localization factor (dimensionless)", ylabel="Pressure (hPa)")
    ticks = pressure_ticks(levels)
    axes.set_yticks(ticks, [f"{tick:.4g}" for tick in ticks])
    axes.minorticks_off()
    axes.set_ylim(max(levels) * 1.03, min(levels) / 1.03)
    axes.set_xlim(left=0)
    axes.set_title(f"EOL of self-correlations with {levels[reference]:g} hPa", loc="left")
    legend = axes.legend(lines, [f" {label}" for label in labels], frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # labels are text, even with $ in them
