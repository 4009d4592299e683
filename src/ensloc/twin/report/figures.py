"""The figures of an experiment's report."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.runtime.page.panels import Panel, Trace, as_text, line, panel
from ensloc.runtime.page.style import pressure_ticks
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.filter.scoring import mean_and_margin
from ensloc.twin.grids import SURFACE_PRESSURE, Globe
from ensloc.twin.report.findings import Entry, TwinFindings
from ensloc.twin.settings.catalogue import BASELINE, FREE

_SHOWN = 1.8  # times GC's RMSE: what lies above would squeeze the rest together
_MIDDLE = 500  # hPa
_FACTOR = {"title": "Factor", "rangemode": "tozero"}


class Figures:
    def __init__(self, findings: TwinFindings) -> None:
        self._findings, self._geometry = findings, findings.geometry
        self._methods = [name for name in findings.design.methods if name != FREE]
        self._unit = "grid points" if findings.design.is_ring else "km"
        self._rmse = "Analysis RMSE" + " / climate's deviation" * (
            len(findings.geometry.variables) > 1
        )

    def all(self) -> dict[str, list[Panel]]:
        findings = self._findings
        return {
            "sizes": [self._by_size(scenario) for scenario in findings.design.scenarios],
            "widths": [self._by_half_width(case) for case in findings.cases],
            "functions": list(self._functions()),
            "between": list(self._between_variables()),
            "iterations": [each for case in findings.cases for each in self._iterations(case)],
            "prediction": [
                self._prediction(c) for c in findings.cases if np.isfinite(findings.agreement(c))
            ],
        }

    def _style(self, method: str) -> int:
        return self._methods.index(method)

    def _entries(self, method: str) -> list[Entry]:
        return [each for each in self._findings.entries if each.method == method and each.is_chosen]

    def _rmse_axis(self, cases: list[tuple[str, int]], also: list[Entry]) -> dict[str, Any]:
        highest = _SHOWN * max(self._findings.baseline(case).rmse for case in cases)
        entries = [each for case in cases for each in self._findings.chosen(case)] + also
        means, margins = _scores([each for each in entries if each.rmse <= highest])
        margins = np.minimum(margins, 2 * np.median(margins))  # a lost run's may go beyond
        low, high = np.min(means - margins), np.max(means + margins)
        return {
            "title": self._rmse,
            "range": [max(low - 0.05 * (high - low), 0), high + 0.05 * (high - low)],
        }

    def _by_size(self, scenario: str) -> Panel:
        cases, traces = [case for case in self._findings.cases if case[0] == scenario], []
        sizes, count = [members for _, members in cases], len(self._methods)
        # Side by side, so that the intervals do not hide each other.
        places = np.outer(np.exp(np.linspace(-0.07, 0.07, count)), sizes)
        x: dict[str, Any] = {"title": "Members", "type": "log", "tickvals": sizes}
        if len(sizes) == 1:
            places, names = np.arange(count).reshape(-1, 1), list(map(as_text, self._methods))
            x = {
                "title": f"{sizes[0]} members",
                "tickvals": list(range(count)),
                "ticktext": names,
                "range": [-0.5, count - 0.5],
                "zeroline": False,
            }
        for method, place in zip(self._methods, places, strict=True):
            means, margins = _scores([e for e in self._entries(method) if e.scenario == scenario])
            style = self._style(method)
            traces.append(
                line(
                    method,
                    place,
                    means,
                    style,
                    mode="lines+markers",
                    margin=margins,
                    showlegend=len(sizes) > 1,
                )
            )
        title = scenario * (len(self._findings.design.scenarios) > 1)
        return panel(title, traces, x, self._rmse_axis(cases, []))

    def _by_half_width(self, case: tuple[str, int]) -> Panel:
        own = self._findings.by_half_width(case)
        widths, (means, margins) = [each.half_width or 0 for each in own], _scores(own)
        traces = [
            line(
                BASELINE, widths, means, self._style(BASELINE), mode="lines+markers", margin=margins
            )
        ]
        ends = [0.9 * widths[0], 1.1 * widths[-1]]
        by_method = {each.method: each.rmse for each in self._findings.chosen(case)}
        traces += [
            line(name, ends, [by_method[name]] * 2, self._style(name))
            for name in self._methods
            if name != BASELINE
        ]
        x = {"title": f"Half-width of GC ({self._unit})", "type": "log", "tickvals": widths}
        return panel(self._findings.title(case), traces, x, self._rmse_axis([case], own))

    def _functions(self) -> Iterator[Panel]:
        findings = self._findings
        for name, x, subsets, axis in _cuts(self._geometry, self._unit):
            if findings.design.is_ring:
                for method in (each for each in self._methods if each != "NONE"):
                    traces = [
                        line(findings.title(e.case), x, e.applied[subsets], i)
                        for i, e in enumerate(self._entries(method))
                    ]
                    yield panel(method, traces, axis, _FACTOR)
                continue
            for case in findings.cases:
                own = {each.method: each.applied[subsets] for each in findings.chosen(case)}
                traces = [
                    line(method, x, own[method], self._style(method)) for method in self._methods
                ]
                yield panel(f"{name}, {findings.title(case)}", traces, axis, _FACTOR)

    def _between_variables(self) -> Iterator[Panel]:
        geometry = self._geometry
        if not isinstance(geometry.grid, Globe):
            return
        for method in (name for name in ("CER", "MAP") if name in self._methods):
            entry = self._entries(method)[0]
            for observed, kind in _middles(geometry.kinds).items():
                cuts = {
                    name: geometry.state.subsets[kind, :, at]
                    for name, at in _middles(geometry.grid.fields).items()
                }
                traces = [
                    line(f"on {name}", geometry.distance[own], entry.applied[own], i)
                    for i, (name, own) in enumerate(cuts.items())
                ]
                level = f" at {geometry.kinds[kind][1]:g} hPa" * (observed != SURFACE_PRESSURE)
                yield panel(
                    f"{method}: {observed}{level}", traces, {"title": "Separation (km)"}, _FACTOR
                )

    def _iterations(self, case: tuple[str, int]) -> Iterator[Panel]:
        entry = max(self._findings.chosen(case), key=lambda each: len(each.iterations))
        region = min(1, len(self._geometry.regions) - 1)
        for name, x, subsets, axis in _cuts(self._geometry, self._unit) if entry.iterations else ():
            traces = [
                line(
                    f"{i or 'start'}" + f": RMSE {rmse:#.3g}" * bool(np.isfinite(rmse)),
                    x,
                    factors[min(region, len(factors) - 1), subsets],
                    i,
                )
                for i, (factors, rmse) in enumerate(entry.iterations)
            ]
            title = (
                f"{entry.method}, {self._findings.title(case)}"
                if self._findings.design.is_ring
                else f"{entry.method}, {name}"
            )
            yield panel(title, traces, axis, _FACTOR)

    def _prediction(self, case: tuple[str, int]) -> Panel:
        own = {each.method: each for each in self._findings.chosen(case)}
        traces: list[Trace] = [
            line(
                name,
                [own[name].correlation_rmsd],
                [own[name].rmse],
                self._style(name),
                mode="markers",
                hovertext=as_text(name),
            )
            for name in self._methods
        ]
        title = (
            f"{self._findings.title(case)}: rank correlation {self._findings.agreement(case):z.2f}"
        )
        return panel(
            title,
            traces,
            {"title": "RMSD of the correlations"},
            {"title": self._rmse, "type": "log"},
        )


def _scores(entries: list[Entry]) -> tuple[Floats, Floats]:
    return mean_and_margin(np.transpose([each.overall[:, 0] for each in entries]))


def _middles(fields: Any) -> dict[str, int]:
    """Each variable's field in the middle troposphere."""
    by_nearness = sorted(enumerate(fields), key=lambda each: -abs(np.log(each[1][1] / _MIDDLE)))
    nearest = {variable: index for index, (variable, _) in by_nearness}
    return dict(sorted(nearest.items(), key=lambda each: each[1]))


def _cuts(geometry: Geometry, unit: str) -> list[tuple[str, Floats, Integers, dict[str, Any]]]:
    """Lines through the subsets: a name, the separations, the subsets, and the axis."""
    axis = {"title": f"Separation ({unit})"}
    if not isinstance(geometry.grid, Globe):
        return [
            ("", geometry.distance[: geometry.state.fields], np.arange(geometry.state.fields), axis)
        ]
    (observed, kind), middles = (
        next(iter(_middles(geometry.kinds).items())),
        _middles(geometry.grid.fields),
    )
    variable = observed if observed in middles else geometry.variables[0]
    across = geometry.state.subsets[kind, :, middles[variable]]
    fields = np.flatnonzero(geometry.variable_of == geometry.variables.index(variable))
    levels = np.array([geometry.grid.fields[each][1] for each in fields.tolist()])
    name = f"{observed} at {geometry.kinds[kind][1]:g} hPa on {variable}"
    vertical = {
        "title": f"Level of {variable} (hPa)",
        "type": "log",
        "autorange": "reversed",
        "tickvals": pressure_ticks(levels.tolist())[::2],
    }
    return [
        (name, geometry.distance[across], across, axis),
        (name, levels, geometry.state.subsets[kind, 0, fields], vertical),
    ]
