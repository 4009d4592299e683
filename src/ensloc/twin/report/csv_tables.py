"""An experiment's scores, as the tables of its CSV files."""

from itertools import product
from typing import Any

import pandas as pd

from ensloc.twin.filter.cycling import MEASURES
from ensloc.twin.filter.scoring import over_runs
from ensloc.twin.report.findings import TwinFindings
from ensloc.twin.report.verified import VerifiedMethod
from ensloc.twin.store.output import RUN_SCORES, SCORES, VARIABLE_SCORES, WIDTH_SCORES

_Row = dict[str, Any]


def csv_tables(findings: TwinFindings) -> dict[str, pd.DataFrame]:
    """Each table by the name of its file."""
    scores = []
    by_half_width = []
    for case in findings.cases:
        scores += [_score_row(findings, method) for method in findings.ranking(case)]
        by_half_width += [_score_row(findings, taper) for taper in findings.by_half_width(case)]
    by_variable = []
    by_run = []
    for method in findings.verified:
        by_variable += _variable_rows(findings, method)
        by_run += _run_rows(method)
    return {
        SCORES: pd.DataFrame(scores),
        WIDTH_SCORES: pd.DataFrame(by_half_width),
        VARIABLE_SCORES: pd.DataFrame(by_variable),
        RUN_SCORES: pd.DataFrame(by_run),
    }


def _score_row(findings: TwinFindings, method: VerifiedMethod) -> _Row:
    means, margins, _ = over_runs(method.overall)
    difference = findings.difference(method)
    return {
        "method": method.name,
        "members": method.case.members,
        **_interval("rmse", means[0], margins[0]),
        **dict(zip(MEASURES[1:], means[1:], strict=True)),
        "diverged": method.diverged_runs,
        "runs": len(method.runs),
        **_interval("difference", float(difference.value), float(difference.margin)),
        "scenario": method.case.scenario,
        "half_width": method.half_width,
        "vertical_half_width": method.vertical_half_width,
        "inflation": method.inflation,
        "training_rmse": method.training_rmse,
        "correlation_rmsd": method.correlation_rmsd,
        "description": method.description,
        "beats_gc": findings.beats_baseline(method),
        "ensemble_weight": round(float(method.blend.ensemble_weight.mean()), 4),
        "static_weight": round(float(method.blend.static_weight.mean()), 4),
        "extra_members": method.blend.extra_members,
        "drift_percent": method.drift_percent,
    }


def _variable_rows(findings: TwinFindings, method: VerifiedMethod) -> list[_Row]:
    """A row for each variable and region, in the variable's units."""
    geometry = findings.geometry
    means, margins, _ = over_runs(method.by_variable)  # [measure, region, variable]
    from_baseline = method.by_variable - findings.baseline(method.case).by_variable
    differences, difference_margins, _ = over_runs(from_baseline[:, :, 0])
    rows = []
    variables = enumerate(geometry.variables)
    regions = enumerate(geometry.regions)
    for (v, variable), (r, region) in product(variables, regions):
        row = {
            **_labels(method),
            "chosen": method.is_chosen,
            "variable": variable,
            "region": region,
            **_interval("rmse", means[0, r, v], margins[0, r, v]),
            **dict(zip(MEASURES[1:], means[1:, r, v], strict=True)),
            **_interval("difference", differences[r, v], difference_margins[r, v]),
        }
        rows.append(row)
    return rows


def _run_rows(method: VerifiedMethod) -> list[_Row]:
    return [
        {
            **_labels(method),
            "seed": seed,
            "rmse": run.rmse,
            "diverged": method.has_diverged(run),
            "blown_up": run.has_blown_up,
            "run": key,
        }
        for seed, (key, run) in enumerate(method.runs.items(), 1)
    ]


def _labels(method: VerifiedMethod) -> _Row:
    return {
        "method": method.name,
        "members": method.case.members,
        "scenario": method.case.scenario,
        "half_width": method.half_width,
        "vertical_half_width": method.vertical_half_width,
    }


def _interval(name: str, mean: float, margin: float) -> dict[str, float]:
    return {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
