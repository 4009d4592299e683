"""Bring an experiment up to date, from the command line or from Python."""

from collections.abc import Mapping
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path

import pandas as pd

from ensloc.cli.terminal import print_table, say
from ensloc.experiment.design import Design, OwnParts
from ensloc.experiment.settings import load_experiment
from ensloc.progress import Advance, announce
from ensloc.report.experiment.table import TEXT_COLUMNS, score_rows
from ensloc.stages.checks import check_cluster
from ensloc.stages.experiment.run import ExperimentRun, request_of
from ensloc.store.experiment import ExperimentOutput
from ensloc.store.output import REPORT
from ensloc.twin.interfaces import Localization, Model, Operator


def run_experiment(
    experiment: str | PathLike[str],
    output: str | PathLike[str],
    *,
    full: bool = False,
    model: Model | None = None,
    operator: Operator | None = None,
    localizations: Mapping[str, Localization] | None = None,
) -> pd.DataFrame:
    """Do what ``ensloc experiment`` does, and return the table of ``scores.csv``.

    The workers are processes, so a script must call this under ``if __name__ == "__main__"``.

    Parameters
    ----------
    experiment
        A preset's name, or an experiment file.
    model
        In place of the file's. It has a ``grid``, which is a ``Ring`` or a ``Globe``;
        ``start(random)``, which returns a state; and ``forecast(states[member, point])``.
    operator
        In place of the file's observations. It has ``stations``, ``error_variances`` and
        ``observe(states)``, and on a globe ``kinds``.
    localizations
        Further methods by name. Each takes ``pairs``, with the arrays ``distance``,
        ``log_pressure`` and ``correlation``, and returns their factors.
    """
    return conduct(
        experiment, output, full=full, own=OwnParts(model, operator, localizations or {})
    )[0].scores()


def conduct(
    source: str | PathLike[str],
    output: str | PathLike[str],
    *,
    full: bool,
    own: OwnParts | None = None,
) -> tuple[ExperimentOutput, bool]:
    """Returns whether it was finished already. That and wrong input are found without a server."""
    design = Design(load_experiment(source, full=full), own or OwnParts())
    folder, request = ExperimentOutput(Path(output).expanduser().resolve()), request_of(design)
    record = folder.record() if folder.is_claimed() else None
    # Whether a user's function has changed shows only in its table, which the flow makes.
    if record and record.request == request and not design.own.localizations:
        return folder, True
    check_cluster(design.experiment)
    announce(Advance("step", "Starting Prefect"))
    from ensloc.flows.server import prefect_api

    token = ExperimentRun.own_parts.set(own)
    try:
        with prefect_api(meanwhile=lambda: import_module("ensloc.flows.experiment")):
            from ensloc.flows.experiment import experiment_flow

            experiment_flow(fspath(source), str(folder.folder), full)
    finally:
        ExperimentRun.own_parts.reset(token)
    return folder, False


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
