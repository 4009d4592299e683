"""What a reader must know of how the methods were tuned and run, before trusting their scores."""

from collections.abc import Iterator, Sequence

import numpy as np

from ensloc.core.errors import listed
from ensloc.twin.report.findings import TwinFindings
from ensloc.twin.report.verified import CaseLabel, VerifiedMethod
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.methods import BASELINE
from ensloc.twin.stages.training.stage import TrainedMethod

_TREND = 0.1  # of the error, from a run's first quarter to its last


def trend_remarks(findings: TwinFindings) -> list[str]:
    """Name the methods whose error still falls or rises through verification."""
    phrases = []
    for case in findings.cases:
        for method in findings.ranking(case):
            if _has_trend(method):
                percent = f"{method.drift_percent:+.0f} %".replace("-", "−")
                phrases.append(f"{percent} for {method.name} with {findings.title(case)}")
    if not phrases:
        return []
    return [
        f"The error still changes from the first quarter of verification to the last "
        f"({listed(phrases, 6)}), so the filter has not converged. "
        "Raise periods.warm_up or periods.spin_up."
    ]


def _has_trend(method: VerifiedMethod) -> bool:
    """Whether the drift is large in every run, and steady in their mean."""
    if method.is_free_run or method.diverged_runs:
        return False
    errors = method.rmse_by_block
    changes = errors[:, -1] / errors[:, 0] - 1
    direction = np.sign(method.drift_percent)
    is_steady = (direction * np.diff(errors.mean(axis=0)) > 0).all()
    return bool(is_steady and (direction * changes > _TREND).all())


def tuning_remarks(findings: TwinFindings, trained: Sequence[TrainedMethod]) -> list[str]:
    """Name each choice that is the first or the last value which its search could try.

    A method that diverges in training is left out: it has no optimum to miss.
    """
    design = findings.design
    phrases: dict[str, list[str]] = {}
    for method in trained:
        if not method.is_chosen or not method.setup.training_run:
            continue
        if method.case.training_scores(method.setup).has_diverged:
            continue
        title = findings.title(CaseLabel(method.case.scenario, method.case.members))
        for key, value in _at_an_end(design, method):
            phrases.setdefault(key, []).append(f"{value:g} for {method.name} with {title}")
    limit = "the bound of the search that starts from" if design.widens else "an end of"
    remarks = [
        f"The best value is at {limit} {key} ({listed(values, 6)}), so one beyond may be better."
        for key, values in phrases.items()
    ]
    if design.keeps_first_rules:
        remarks.append(
            "This output was begun by ensloc 0.1.0 and keeps its tuning, which tries only the "
            "listed values. Add `widen: true` for today's."
        )
    return remarks


def _at_an_end(design: Design, method: TrainedMethod) -> Iterator[tuple[str, float]]:
    """The keys of the file whose ladders end at the method's choice, with that choice."""
    ladders = design.ladders
    inflation = method.setup.inflation
    if ladders.inflations[inflation.kind].ends_at(inflation.value):
        yield f"inflation.{inflation.kind}", inflation.value
    if method.name != BASELINE:
        return
    identity = method.setup.candidate.identity
    for name, ladder in (
        ("half_width", ladders.half_width),
        ("vertical_half_width", ladders.vertical),
    ):
        if name in identity and ladder.ends_at(identity[name]):
            yield f"gc.{name}s", identity[name]
