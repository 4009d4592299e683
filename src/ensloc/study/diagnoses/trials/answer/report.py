"""The trials' section of the report, and their scores in words for the page and the terminal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ensloc.methods import registry
from ensloc.runtime.page.leaders import Bar, leaders
from ensloc.runtime.page.packing import packed
from ensloc.study.diagnoses.interface import ReportSection
from ensloc.study.diagnoses.trials.answer import wording
from ensloc.study.diagnoses.trials.answer.curves import curve_panels
from ensloc.study.diagnoses.trials.answer.remarks import remarks_on
from ensloc.study.diagnoses.trials.answer.results import score_table
from ensloc.study.diagnoses.trials.refined.refined_arrays import refined_arrays
from ensloc.study.diagnoses.trials.refined.refined_report import refined_figures, refined_tables
from ensloc.study.diagnoses.trials.tuning import TrialFindings
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.scores import Estimate
from ensloc.verification.trials.tuning import NEGLIGIBLE


def answer_section(findings: TrialFindings, remarks: list[str]) -> ReportSection:
    """The first screen and the table of the methods, which a study of observations has too."""
    distance_name = findings.setup.state.vertical.coordinate.distance_name
    worth = {name: findings.comparison.worth(name) for name in findings.ranking}
    scores = score_table(findings).set_index("method")
    curves = curve_panels(findings)
    return ReportSection(
        package=__package__,
        template="trial_scores.html",
        scripts=[],
        data={"curves": curves},
        values={
            "lines": findings.lines,
            "system": findings.system.name,
            "rows": score_rows(scores, distance_name, worth),
            "descriptions": {name: _description(name, findings) for name in findings.ranking},
            "advised": findings.advice.method,
            "leaders": _leading_bars(findings, scores),
            "system_title": findings.system.title,
            "yardstick": registry.named(_yardstick(scores)).description,
            "curve_panels": list(curves),
            "remarks": remarks,
            "negligible": NEGLIGIBLE,
            "verified_against": findings.setup.verified_against,
        },
        details=wording.details(findings),
        opening_figure="trial_figure.html",
        opening_lines="setting.html",
    )


def trials_section(findings: TrialFindings) -> ReportSection:
    """That, and all that only the trials of an ensemble have."""
    section = answer_section(findings, remarks_on(findings))
    arrays = refined_arrays(findings)
    return section._replace(
        template="trials.html",
        scripts=["trials.js", "refined.js"],
        data={
            **section.data,
            **_figure_data(findings),
            "refined": refined_figures(findings, arrays),
        },
        values={**section.values, "refined": refined_tables(findings, arrays)},
    )


def leading_methods(scores: pd.DataFrame, advised: str) -> list[str]:
    """From ``analysis.csv``: the best that the system can take, and their yardsticks."""
    always = [advised, registry.USUAL_CHOICE.name, _yardstick(scores)]
    is_candidate = scores["exportable"] | scores.index.isin(always)
    return leaders(list(scores.index[is_candidate]), always)


def _yardstick(scores: pd.DataFrame) -> str:
    """The method that the headline's gain is over."""
    current = registry.CURRENT_SETTING.name
    return current if current in scores.index else registry.UNLOCALIZED.name


def score_rows(
    scores: pd.DataFrame, distance_name: str, worth: Mapping[str, float]
) -> list[dict[str, str]]:
    """From ``analysis.csv``. Each row maps the columns' headers to its texts."""
    baseline = registry.USUAL_CHOICE.name
    has_worth = bool(np.isfinite(list(worth.values())).any())
    rows = []
    for name, row in scores.iterrows():
        reduction = Estimate(
            row["reduction_percent"], row["reduction_high"] - row["reduction_percent"]
        )
        difference = Estimate(row["difference"], row["difference_high"] - row["difference"])
        rows.append(
            {
                "Method": str(name),
                "Reduction": wording.percent(reduction),
                f"Less {baseline}'s": "" if name == baseline else wording.percent(difference),
                "Worth": wording.members_worth(worth.get(str(name), np.nan), row["members"]),
                "Half-width (km)": wording.half_width(row["horizontal_half_width"]),
                f"Vertical ({distance_name})": wording.half_width(row["vertical_half_width"]),
                "Exportable": "yes" if row["exportable"] else "no",
            }
        )
        if not has_worth:
            del rows[-1]["Worth"]
    return rows


def _leading_bars(findings: TrialFindings, scores: pd.DataFrame) -> list[Bar]:
    """Their gains, as the headline has it. Empty if the advice is a plain taper."""
    comparison = findings.comparison
    advised = findings.advice.method
    if advised == comparison.baseline or findings.advice.keeps_current:
        return []
    yardstick = _yardstick(scores)
    bars = []
    for name in leading_methods(scores, advised):
        gain = comparison.gain(name, over=yardstick)
        label = "baseline" if name == yardstick else ""
        description = _description(name, findings)
        bars.append(Bar(name, description, gain.value, gain.margin, name == advised, label))
    return bars


def _description(name: str, findings: TrialFindings) -> str:
    setting = findings.comparison.tuned[name].setting
    if name == findings.comparison.baseline:
        return wording.TUNED_TAPER
    description = registry.named(name).description
    if name == registry.CURRENT_SETTING.name:
        return description
    if registry.named(name).diagnosis:
        return "the system's taper, with the half-widths that were diagnosed"
    if setting.column_factor is not None:
        return f"{description}, times a tuned horizontal taper"
    if setting.by_type and setting.with_sec:
        return f"{registry.SAMPLING_ERROR_CORRECTION.description}, then {description}"
    return f"{description}, then its own tuned taper" if setting.with_sec else description


def _figure_data(findings: TrialFindings) -> dict[str, Any]:
    """Errors are in percent of the prior's."""
    comparison = findings.comparison
    taper = comparison.tuned[comparison.baseline]
    marked = {"Tuned": _half_widths(taper.setting)}
    current = comparison.tuned.get(registry.CURRENT_SETTING.name)
    if current:
        marked["Current"] = _half_widths(current.setting)
    by_level = np.array([comparison.reduction_by_level(name) for name in findings.ranking])
    return {
        "grid": taper.grid,
        "surface": packed(100 - comparison.surface),
        "marked": marked,
        "methods": findings.ranking,
        "advised": findings.ranking.index(findings.advice.method),
        "unlocalized": findings.ranking.index(registry.UNLOCALIZED.name),
        "byLevel": packed(by_level),
    }


def _half_widths(setting: Setting) -> dict[str, float | None]:
    vertical = setting.vertical_half_width
    return {
        "horizontal": setting.horizontal_half_width,
        "vertical": vertical if np.isfinite(vertical) else None,
    }
