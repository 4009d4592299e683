"""An experiment's scores in the terminal."""

from ensloc.cli.terminal import print_table, say
from ensloc.runtime.output import REPORT
from ensloc.twin.report.table import TEXT_COLUMNS, score_rows
from ensloc.twin.store.output import ExperimentOutput


def print_experiment(output: ExperimentOutput, *, was_finished: bool) -> None:
    if (record := output.record()) is None:
        return  # another run is already replacing it
    if was_finished:
        say("Nothing is out of date.")
    rows = score_rows(output.scores())
    say()
    numbers = [header for header in rows[0] if header not in TEXT_COLUMNS]
    print_table(list(rows[0]), [list(row.values()) for row in rows], numbers)
    say()
    for answer in record.answers:
        say(answer, "bold")
    for warning in record.warnings:
        say(f"Warning: {warning}", "yellow")
    say(f"Report: {output.folder / REPORT}")
