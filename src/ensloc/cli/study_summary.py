"""What a study's run prints at its end."""

from math import isnan

from ensloc.api.study import StudyUpdate
from ensloc.cli.terminal import print_table, say
from ensloc.runtime.output import REPORT
from ensloc.study.diagnoses.interface import Diagnosis, TerminalTable
from ensloc.study.diagnoses.registry import diagnoses_requested
from ensloc.study.observations.results import read_types, types_in_words
from ensloc.study.stage_names import InputKind
from ensloc.study.store.evaluation import EvaluationRecord, read_evaluation
from ensloc.study.store.output import StudyOutput
from ensloc.study.store.request import EvaluationRequest
from ensloc.study.store.scores import read_ranking


def print_study(update: StudyUpdate) -> None:
    if not update.is_scored:
        say("Nothing can be scored: too few cycles are finished.")
        return
    if update.was_up_to_date:
        say("Nothing is out of date.")
    if (record := read_evaluation(update.output)) is None:
        return  # another run is already replacing them
    say()
    if record.request.input_kind is InputKind.OBSERVATIONS:
        _print_observations(update.output, record)
    else:
        _print_scores(update.output, record)
    say(f"Report: {update.output.folder / REPORT}")


def _print_observations(output: StudyOutput, record: EvaluationRecord) -> None:
    """The answer comes last, since the top scrolls away."""
    _print_titled(types_in_words(read_types(output.folder)))
    say()
    _print_diagnoses(diagnoses_requested(record.request), output)
    say(record.headline, "bold")
    _print_warnings(record.warnings)


def _print_scores(output: StudyOutput, record: EvaluationRecord) -> None:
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


def _print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def _print_ranking(output: StudyOutput, request: EvaluationRequest) -> None:
    rows = []
    for row in read_ranking(output, request):
        if isnan(row.reduction):  # a column of one point
            return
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
                _print_titled(item)
            say()


def _print_titled(table: TerminalTable) -> None:
    say(table.title)
    print_table(table.headers, table.rows, numbers=table.numbers)
