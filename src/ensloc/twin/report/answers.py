"""What an experiment has found, in words."""

import numpy as np

from ensloc.core.errors import counted, listed
from ensloc.twin.report.findings import TwinFindings
from ensloc.twin.settings.catalogue import BASELINE, FREE

# By the least rank correlation that earns them.
_VERDICTS = (0.8, "predicts"), (0.4, "partly predicts"), (-np.inf, "does not predict")


def answers(findings: TwinFindings) -> list[str]:
    return [
        *(_answer(findings, case) for case in findings.cases),
        *filter(None, [prediction(findings)]),
    ]


def prediction(findings: TwinFindings) -> str:
    """Whether the error of the correlations would have told the ranking."""
    found = {
        case: value for case in findings.cases if np.isfinite(value := findings.agreement(case))
    }
    if not found:
        return ""
    mean = np.mean(list(found.values()))
    verdict = next(words for least, words in _VERDICTS if mean >= least)
    values = "; ".join(
        f"{value:z.2f}".replace("-", "−") + f" with {findings.title(case)}"
        for case, value in found.items()
    )
    return (
        f"The ranking by correlation error {verdict} that by analysis error: "
        f"their rank correlation is {values}."
    )


def warnings(findings: TwinFindings) -> list[str]:
    warnings = [
        f"With {findings.title(each.case)}, {each.method} does not localize: the run that it was "
        "to learn from blew up."
        for each in findings.entries
        if each.is_untrained
    ]
    widths = findings.design.half_widths
    ends = (widths[0], widths[-1]) if len(widths) > 1 else ()
    if where := [
        f"{width:g} with {findings.title(case)}"
        for case in findings.cases
        if (width := findings.baseline(case).half_width) in ends
        and not findings.baseline(case).diverged
    ]:
        warnings.append(
            f"GC's best half-width is at an end of gc.half_widths ({'; '.join(where)}), "
            "so one beyond may be better."
        )
    return warnings


def _answer(findings: TwinFindings, case: tuple[str, int]) -> str:
    gc, start = findings.baseline(case), f"With {findings.title(case)},"
    others = [each for each in findings.chosen(case) if each.method not in (BASELINE, FREE)]
    lost = f" GC diverged in {gc.diverged} of {counted(len(gc.runs), 'run')}." * bool(gc.diverged)
    better = [each for each in others if sum(findings.difference(each)) < 0 and not each.diverged]
    if not better:
        subject = "no method is clearly better than tuned GC, which" if others else "tuned GC"
        return f"{start} {subject} has an RMSE of {gc.rmse:#.3g}.{lost}"
    best, *rest = better
    also = f" So {'do' if rest[1:] else 'does'} {listed((each.method for each in rest), 30)}."
    return (
        f"{start} {best.method} beats tuned GC by {100 * (1 - best.rmse / gc.rmse):.0f} % "
        f"({best.rmse:#.3g} against {gc.rmse:#.3g}), beyond the interval.{also * bool(rest)}{lost}"
    )
