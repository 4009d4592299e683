"""Fill the template of an experiment's report."""

from typing import Any

import pandas as pd

from ensloc.runtime.page.template import render
from ensloc.twin.report.answers import prediction
from ensloc.twin.report.figures import Figures
from ensloc.twin.report.findings import TwinFindings
from ensloc.twin.report.table import TEXT_COLUMNS, score_rows, with_margin
from ensloc.twin.store.output import SCORES, VARIABLE_SCORES, ExperimentRecord

_UNITS = {"T": ("K", 1), "U": ("m/s", 1), "V": ("m/s", 1), "Q": ("g/kg", 1000), "PS": ("hPa", 1)}


def render_experiment(findings: TwinFindings, record: ExperimentRecord) -> str:
    tables, figures = findings.tables(), Figures(findings).all()
    by_case = [
        (findings.title(case), score_rows(own), list(own["description"]))
        for case, (_, own) in zip(
            findings.cases, tables[SCORES].groupby(["scenario", "members"], sort=False), strict=True
        )
    ]
    by_variable = [] if findings.design.is_ring else _by_variable(findings, tables[VARIABLE_SCORES])
    panels = {f"{name}-{i}": each for name, own in figures.items() for i, each in enumerate(own)}
    return render(
        "experiment.html",
        ["ensloc.twin.report"],
        ["panels.js"],
        {"panels": panels},
        findings=findings,
        experiment=findings.design.experiment,
        record=record,
        prediction=prediction(findings),
        figures={name: [f"{name}-{i}" for i in range(len(own))] for name, own in figures.items()},
        scores=by_case,
        text_columns=TEXT_COLUMNS,
        by_variable=by_variable,
    )


def _by_variable(findings: TwinFindings, table: pd.DataFrame) -> list[dict[str, Any]]:
    """For each variable, a row for each localization with its RMSE in each region."""
    result, units = [], {} if findings.design.own.model else _UNITS
    for variable, own in table.groupby("variable", sort=False):
        unit, scale = units.get(str(variable), ("", 1))
        cells = [
            with_margin(scale * mean, scale * (high - mean))
            for mean, high in zip(own["rmse"], own["rmse_high"], strict=True)
        ]
        regions = len(findings.geometry.regions)
        rows = [
            (
                entry.method + (f" {entry.half_width:g} km" if entry.method == "GC" else ""),
                findings.title(entry.case),
                cells[i * regions : (i + 1) * regions],
            )
            for i, entry in enumerate(findings.entries)
        ]
        result.append({"title": f"{variable}" + f" ({unit})" * bool(unit), "rows": rows})
    return result
