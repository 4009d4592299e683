"""An experiment's scores in the terminal."""

from ensloc.cli.terminal import print_table, say
from ensloc.runtime.output import REPORT
from ensloc.twin.report.table import TEXT_COLUMNS, score_rows
from ensloc.twin.store.output import ExperimentOutput


def print_experiment(output: ExperimentOutput) -> None:
    record = output.record()
    if record is None:
        return  # another run is already replacing it
    rows = score_rows(output.scores())
    headers = list(rows[0])
    number_columns = [header for header in headers if header not in TEXT_COLUMNS]
    say()
    print_table(headers, [list(row.values()) for row in rows], number_columns)
    say()
    for answer in record.answers:
        say(answer, "bold")
    for warning in record.warnings:
        say(f"Warning: {warning}", "yellow")
    say(f"Report: {output.folder / REPORT}")
