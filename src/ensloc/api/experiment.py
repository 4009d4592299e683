"""Bring an experiment up to date, from the command line or from Python."""

from collections.abc import Mapping
from importlib import import_module
from os import PathLike, fspath

import pandas as pd

from ensloc.runtime.cluster.checks import check_cluster
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.twin.interfaces import LocalizationFunction, Model, Operator
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.settings.user_components import UserComponents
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
    """Compare localizations in a cycling filter with a known truth, as ``ensloc experiment`` does.

    A nature run of the model is observed with random errors, and a serial ensemble adjustment
    Kalman filter (Anderson 2003) assimilates those observations. Each method is fitted, and its
    inflation tuned, on training periods. It is then scored on independent verification periods.
    Runs that ``output`` already holds are not repeated.

    The workers are processes, so a script must call this under ``if __name__ == "__main__"``.
    Prefect and Dask log only warnings, unless you have set up their logging or Python's.

    Parameters
    ----------
    experiment
        A preset's name, such as ``"sakov2008"``, or the path of an experiment file.
    output
        The folder for the runs, the tables and ``report.html``. It is made if it is missing.
    full
        Run the longer periods of the key ``full_periods``.
    model
        In place of the file's. It has a ``grid``, which is a ``Ring`` or a ``Globe``;
        ``start(random)``, which returns a state ``[point]`` of its climate; and
        ``forecast(states)``, which takes ``[member, point]`` one cycle further.
    operator
        In place of the file's observations. It has ``stations``, the points or columns that are
        observed; ``error_variances``, in the square of the observations' units; and
        ``observe(states)``. On a globe it also has ``kinds``, each a variable and a level in hPa.
    localizations
        Further methods by name. Each takes ``pairs`` of an observation and what it updates, and
        returns the factor on each pair's regression. ``pairs`` has three arrays that broadcast
        together: ``distance``, in grid points on a ring and in km on a globe; ``log_pressure``,
        the vertical distance in ln p; and the ensemble's ``correlation``.

    Returns
    -------
    pandas.DataFrame
        The table of ``scores.csv``, with a row for each scenario, ensemble size and method, the
        best method first. ``rmse`` is the time mean of the posterior mean's RMS error, and
        ``difference`` is that less tuned GC's. Each has its 95 % interval in ``_low`` and
        ``_high``. Errors are in the model's units, or with several variables in standard
        deviations of the climate. ``diverged`` counts the ``runs`` that lost the truth.
        ``beats_gc`` says whether it is clearly better, allowing for the number of methods.

    Raises
    ------
    InputError
        If the file is wrong, if the model, operator and methods do not fit together, or if
        ``output`` holds something else. The message names the remedy.
    RuntimeError
        If another run holds ``output``, or the workers fail. Finished runs are kept.

    Examples
    --------
    A triangular taper, beside the methods of the usual Lorenz-96 benchmark::

        import numpy as np

        import ensloc

        def triangle(pairs):
            return np.clip(1 - pairs.distance / 15, 0, 1)

        if __name__ == "__main__":
            scores = ensloc.run_experiment("sakov2008", "l96", localizations={"TRIANGLE": triangle})
            print(scores[["method", "members", "rmse", "difference"]])
    """
    experiment_output = ExperimentOutput.at(output)
    user = UserComponents(model, operator, localizations or {})
    update_experiment(experiment, experiment_output, full=full, user=user)
    return experiment_output.scores()


def update_experiment(
    source: str | PathLike[str],
    output: ExperimentOutput,
    *,
    full: bool,
    user: UserComponents | None = None,
) -> bool:
    """Compute what the output lacks, and return whether it lacked anything.

    Wrong input and a finished experiment are both found out without starting a server.
    """
    design = Design(load_experiment(source, full=full), user, output.request())
    if _is_finished(design, output):
        return False
    check_cluster(design.experiment)
    announce(ProgressUpdate("step", "Starting Prefect"))
    from ensloc.flows.server import prefect_api

    with prefect_api(meanwhile=lambda: import_module("ensloc.flows.experiment")):
        from ensloc.flows.console import quiet_console
        from ensloc.flows.experiment import run_flow_with
        from ensloc.runtime.logs import quiet_dask

        with quiet_dask(), quiet_console():
            run_flow_with(design, fspath(source), str(output.folder), full=full)
    return True


def _is_finished(design: Design, output: ExperimentOutput) -> bool:
    if not output.is_claimed():
        return False
    if design.user.localizations:
        return False  # a change to a user's function shows only in its table, which training makes
    record = output.record()
    return record is not None and record.request == design.request
