"""Bring an experiment up to date, from the command line or from Python."""

from collections.abc import Mapping
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path

import pandas as pd

from ensloc.runtime.cluster.checks import check_cluster
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.twin.interfaces import LocalizationFunction, Model, Operator
from ensloc.twin.settings.design import Design, OwnParts
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.stages.run import ExperimentRun, request_of
from ensloc.twin.store.output import ExperimentOutput


def run_experiment(
    experiment: str | PathLike[str],
    output: str | PathLike[str],
    *,
    full: bool = False,
    model: Model | None = None,
    operator: Operator | None = None,
    localizations: Mapping[str, LocalizationFunction] | None = None,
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
    announce(ProgressUpdate("step", "Starting Prefect"))
    from ensloc.flows.server import prefect_api

    token = ExperimentRun.own_parts.set(own)
    try:
        with prefect_api(meanwhile=lambda: import_module("ensloc.flows.experiment")):
            from ensloc.flows.experiment import experiment_flow

            experiment_flow(fspath(source), str(folder.folder), full)
    finally:
        ExperimentRun.own_parts.reset(token)
    return folder, False
