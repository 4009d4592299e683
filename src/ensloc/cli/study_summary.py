"""What a study's run prints at its end."""

from ensloc.api.study import StudyUpdate
from ensloc.cli.terminal import print_table, say
from ensloc.runtime.output import REPORT
from ensloc.study.diagnoses.interface import Diagnosis
from ensloc.study.diagnoses.registry import diagnoses_requested
from ensloc.study.store.evaluation import read_evaluation
from ensloc.study.store.output import StudyOutput
from ensloc.study.store.request import EvaluationRequest
from ensloc.study.store.scores import read_ranking


def print_study(update: StudyUpdate) -> None:
    if not update.is_scored:
        say("Nothing can be scored: too few cycles are finished.")
        return
    if update.was_up_to_date:
        say("Nothing is out of date.")
    _print_scores(update.output)


def _print_scores(output: StudyOutput) -> None:
    if (record := read_evaluation(output)) is None:
        return  # another run is already replacing them
    say()
    diagnoses = diagnoses_requested(record.request)
    headline_diagnoses = [diagnosis for diagnosis in diagnoses if diagnosis.is_headline]
    other_diagnoses = [diagnosis for diagnosis in diagnoses if not diagnosis.is_headline]
    warnings = record.warnings
    if record.headline:
        say(record.headline, "bold")
        _print_warnings([warning for warning in warnings if warning != record.ranking_caveat])
        warnings = [warning for warning in warnings if warning == record.ranking_caveat]
        say()
        _print_diagnoses(headline_diagnoses, output)
        say()
        say("The error of the vertical correlations, which is another question:")

    _print_ranking(output, record.request)
    say()
    _print_diagnoses(other_diagnoses, output)
    say(record.answer, "" if record.headline else "bold")
    _print_warnings(warnings)
    if record.headline:  # the top has scrolled away by now
        say()
        say(record.headline, "bold")
    say(f"Report: {output.folder / REPORT}")


def _print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def _print_ranking(output: StudyOutput, request: EvaluationRequest) -> None:
    rows = []
    for row in read_ranking(output, request):
        margin = f"{row.margin:.1f}" if row.margin > 0 else ""
        reduction = f"{row.reduction:z.1f} %"
        rows.append([row.method, f"{row.rmsd:.4f}", reduction, margin, row.description])
    numbers = ["RMSD", "In-sample reduction" if request.in_sample else "Reduction", "±"]
    print_table(["Method", *numbers, ""], rows, numbers=numbers)


def _print_diagnoses(diagnoses: list[Diagnosis], output: StudyOutput) -> None:
    for diagnosis in diagnoses:
        for item in diagnosis.terminal_output(output.folder):
            if isinstance(item, str):
                say(item)
            else:
                say(item.title)
                print_table(item.headers, item.rows, numbers=item.numbers)
            say()
