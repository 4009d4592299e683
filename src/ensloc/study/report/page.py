"""Fill the report's template."""

from typing import Any

import numpy as np

from ensloc.core.cycles import readable
from ensloc.core.vertical import Levels
from ensloc.methods import registry
from ensloc.runtime.page.packing import packed
from ensloc.runtime.page.style import COLOURS, GAIN, LOSS, pressure_ticks
from ensloc.runtime.page.template import render
from ensloc.study.diagnoses.registry import diagnoses_requested
from ensloc.study.evaluation.findings import Findings
from ensloc.study.evaluation.remarks import ranking_caveat
from ensloc.study.report.comparison import comparison_figures, size_rows
from ensloc.study.report.curves import Curves
from ensloc.study.report.tapers import FittedTapers
from ensloc.study.report.use_it import export_rows
from ensloc.study.result import StudyResult


def render_page(findings: Findings, curves: Curves, result: StudyResult) -> str:
    data = _data(findings, curves)
    packages = ["ensloc.study.report"]
    scripts = ["plots.js", "figures.js"]
    headline_sections = {}
    other_sections = {}
    for diagnosis in diagnoses_requested(findings.record.request):
        section = findings.diagnosed[diagnosis.name].report_section()
        data[diagnosis.name] = section.data
        packages.append(section.package)
        scripts += section.scripts
        if diagnosis.is_headline:
            headline_sections[diagnosis.name] = section
        else:
            other_sections[diagnosis.name] = section
    comparisons = comparison_figures(findings)
    if comparisons:
        data |= comparisons
        scripts.append("comparison.js")
    tapers = FittedTapers(result)
    data["tapers"] = tapers.figure()
    scripts.append("tapers.js")
    first = next(iter(findings.results.values()))
    return render(
        "report.html",
        packages,
        list(dict.fromkeys(scripts)),
        data,
        findings=findings,
        headline_sections=headline_sections,
        other_sections=other_sections,
        ranking_caveat=ranking_caveat(findings.evaluation),
        size_rows=size_rows(findings),
        record=findings.record,
        request=findings.record.request,
        results=findings.results,
        first=first,
        settings=first.settings,
        ranking=_ranking(findings),
        tapers=tapers,
        exports=export_rows(result),
    )


def _ranking(findings: Findings) -> list[dict[str, Any]]:
    scores, half_widths = findings.scores, findings.localization["half_width"]
    longest = max(float(scores["reduction_percent"].max()), 1)
    rows = []
    for name in scores["method_name"].to_numpy().tolist():
        own = scores.sel(method_name=name)
        widths = half_widths.reindex(method_name=[name])
        span = [f"{float(end):.3g}" for end in (widths.min(), widths.max()) if end.notnull()]
        reduction = float(own["reduction_percent"])
        rows.append(
            {
                "name": name,
                "description": registry.named(name).description,
                "half_width": " to ".join(dict.fromkeys(span)),
                "rmsd": float(own["rmsd"]),
                "reduction_percent": reduction,
                "margin": float(own["reduction_margin"]),
                "difference": reduction - float(scores["reduction_percent"][0]),
                "difference_margin": float(own["difference_margin"]),
                "needs_reference": registry.named(name).needs_reference,
                "noise": float(own.get("reference_noise_percent", np.nan)),
                "bar": 100 * min(np.nan_to_num(abs(reduction) / longest), 1),
            }
        )
    return rows


def _data(findings: Findings, curves: Curves) -> dict[str, Any]:
    """Everything that the figures draw."""
    localization, scores = findings.localization, findings.scores
    vertical = Levels.from_labels(localization["level"])
    levels = vertical.values.tolist()
    first = next(iter(findings.results.values()))
    fixed = [m for m in scores["method_name"].values if m in localization["method_name"].values]
    arrays = curves | {name: scores[name].to_numpy() for name in map(str, scores.data_vars)}
    factors = localization["localization"]
    return {
        "variables": localization["variable"].to_numpy().tolist(),
        "levels": levels,
        "ticks": pressure_ticks(levels),
        "startLevels": [vertical.nearest(pressure) for pressure in (500, 300, 900)],
        "methods": scores["method_name"].to_numpy().tolist(),
        "factors": {name: packed(factors.sel(method_name=name).to_numpy()) for name in fixed},
        "fixedMethods": fixed,
        "verification": [readable(cycle) for cycle in findings.record.request.verification],
        "members": len(first.members),
        "size": first.settings["sampling.size"],
        "colours": {"series": COLOURS, "gain": GAIN, "loss": LOSS},
        "arrays": {name: packed(values) for name, values in arrays.items()},
    }
