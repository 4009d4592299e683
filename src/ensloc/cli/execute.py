"""Bring a study up to date and print its scores: the body of demo, run and rerun."""

from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

import xarray as xr

from ensloc.cli.terminal import print_table, say, showing_progress
from ensloc.runtime.output import REPORT
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.study.diagnoses.m15.wording import length_rows
from ensloc.study.head_start import head_start
from ensloc.study.planning.study import Rerun
from ensloc.study.run import open_run
from ensloc.study.settings import load_study
from ensloc.study.store.evaluation import read_evaluation
from ensloc.study.store.output import LENGTHS, StudyOutput, output_of
from ensloc.study.store.scores import read_ranking


def execute(file: Path, *, verbose: bool, rerun: Rerun | None = None) -> None:
    study = load_study(file)
    with showing_progress(bars=not verbose):
        # Wrong input and an up-to-date study are both found out without a server.
        with open_run(study, rerun=rerun) as run:
            if is_idle := not (run.plan.work or run.plan.evaluation_due()):
                run.conclude()
        with head_start(study) if run.plan.work else nullcontext():
            is_scored = bool(run.plan.request()) if is_idle else _run_flow(study.file, rerun)
    if not is_scored:
        say("Nothing can be scored: too few cycles are finished.")
        return
    if is_idle:
        say("Nothing is out of date.")
    _print_scores(output_of(study))


def _run_flow(file: Path, rerun: Rerun | None) -> bool:
    announce(ProgressUpdate("step", "Starting Prefect"))
    from ensloc.flows.server import prefect_api

    with prefect_api(meanwhile=lambda: import_module("ensloc.flows.study")):
        from ensloc.flows.study import rerun_flow, study_flow

        return rerun_flow(str(file), rerun.cycle, rerun.stage) if rerun else study_flow(str(file))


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
