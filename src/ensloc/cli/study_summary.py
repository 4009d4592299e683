"""What a study's run prints at its end."""

import xarray as xr

from ensloc.api.study import StudyUpdate
from ensloc.cli.terminal import print_table, say
from ensloc.runtime.output import REPORT
from ensloc.study.diagnoses.m15.wording import length_rows
from ensloc.study.store.evaluation import read_evaluation
from ensloc.study.store.output import LENGTHS, StudyOutput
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
    rows = [
        [
            row.method,
            f"{row.rmsd:.4f}",
            f"{row.reduction:z.1f} %",
            f"{row.margin:.1f}" if row.margin > 0 else "",
            row.description,
        ]
        for row in read_ranking(output, record.request)
    ]
    reduction = "In-sample reduction" if record.request.in_sample else "Reduction"
    say()
    print_table(["Method", "RMSD", reduction, "±", ""], rows, numbers=["RMSD", reduction, "±"])
    say()
    if record.request.m15:
        _print_lengths(xr.load_dataset(output.folder / LENGTHS, engine="netcdf4"))
    say(record.answer, "bold")
    for warning in record.warnings:
        say(f"Warning: {warning}", "yellow")
    say(f"Report: {output.folder / REPORT}")


def _print_lengths(lengths: xr.Dataset) -> None:
    say(f"Daley lengths of the localization for {lengths.attrs['target_size']} members:")
    numbers = ["Levels", "Horizontal (km)", "Vertical (ln p)"]
    print_table(["Variable", *numbers, "Not diagnosed"], length_rows(lengths), numbers=numbers)
    say()
