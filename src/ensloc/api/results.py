"""Run a study from Python, and open its results."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ensloc.api.study import update_study
from ensloc.core.errors import InputError, listed
from ensloc.core.vertical import Levels
from ensloc.methods import registry
from ensloc.runtime.output import REPORT
from ensloc.runtime.page.vertical_axis import VerticalAxis
from ensloc.runtime.tables import read_table
from ensloc.study.report.drawing import draw_error_curve, draw_factors, draw_reductions
from ensloc.study.settings import load_study
from ensloc.study.store.evaluation import read_evaluation, result_files
from ensloc.study.store.output import StudyOutput, output_of

_NO_TRIALS = "This study has no trials. Add `analysis: {}` to its file, and run it again."
_NO_CORRELATIONS = "A study of observation files fits nothing to the correlations."


@dataclass(frozen=True)
class Results:
    """A finished study, in memory.

    Each ``plot_`` method draws on ``ax``, or else on a new figure, and returns the axes.

    Attributes
    ----------
    answer
        The setting and its gain in words, or without trials the winner of the correlation ranking.
    warnings
        What limits the trust in that answer.
    tables
        Each CSV file as a DataFrame, by its name: ``"analysis"``, ``"scores"``, and so on.
    arrays
        Each NetCDF file as a Dataset, likewise: ``"analysis"``, ``"localization"``, ``"m15"``.
    report
        The path of ``report.html``.
    """

    answer: str
    warnings: list[str]
    tables: dict[str, pd.DataFrame]
    arrays: dict[str, xr.Dataset]
    report: Path
    _size: int | None = field(repr=False)  # the main one, if the study has several

    def __repr__(self) -> str:
        contents = [f"Tables: {', '.join(self.tables)}", f"Arrays: {', '.join(self.arrays)}"]
        return "\n".join([self.answer, *self.warnings, *contents])

    def plot_half_width(
        self, direction: Literal["horizontal", "vertical"] = "horizontal", ax: Axes | None = None
    ) -> Axes:
        """The analysis error of the training trials against one half-width of the taper."""
        trials = self._arrays("analysis", _NO_TRIALS)
        tuned = [name for name in ("horizontal", "vertical") if f"{name}_reduction" in trials]
        if direction not in tuned:
            raise InputError(f"No {direction} half-width was tuned. Choose from: {listed(tuned)}.")
        half_widths = self.tables["analysis"].set_index("method")[f"{direction}_half_width"]
        ax = ax or _new_axes()
        draw_error_curve(ax, trials, direction, half_widths[registry.USUAL_CHOICE.name])
        return ax

    def plot_analysis(self, ax: Axes | None = None) -> Axes:
        """By how much one analysis lowers the prior's error with each method, in verification."""
        self._arrays("analysis", _NO_TRIALS)
        reductions = self.tables["analysis"].set_index("method")["reduction_percent"]
        ax = ax or _new_axes()
        draw_reductions(ax, reductions, "the prior's error by one analysis")
        return ax

    def plot_scores(self, ax: Axes | None = None) -> Axes:
        """By how much each method lowers the error of the correlations, in verification."""
        self._arrays("localization", _NO_CORRELATIONS)
        scores = self.tables["scores"]
        if self._size:
            scores = scores[scores["size"] == self._size]
        reductions = scores.set_index("method")["reduction_percent"]
        ax = ax or _new_axes()
        draw_reductions(ax, reductions, "the correlation error")
        return ax

    def plot_localization(
        self, method: str = "SINGLE", level: float | None = None, ax: Axes | None = None
    ) -> Axes:
        """A method's factor between each variable on ``level`` and itself on the other levels.

        ``level`` is one of the study's, and by default one in the middle.
        """
        stored = self._arrays("localization", _NO_CORRELATIONS)
        methods = stored["method_name"].to_numpy().tolist()
        if method.upper() not in methods:
            raise InputError(f"{method} has no fixed factor. Choose from: {listed(methods, 30)}.")
        levels = Levels.from_labels(stored["level"])
        reference = _index_of(level, levels)
        factors = stored["localization"].sel(method_name=method.upper()).isel(ref_level=reference)
        if self._size:
            factors = factors.sel(size=self._size)
        with_itself = np.einsum("vvl->vl", factors.to_numpy())
        ax = ax or _new_axes()
        draw_factors(ax, levels, stored["variable"].to_numpy().tolist(), reference, with_itself)
        reference_name = levels.coordinate.with_units(levels.values[reference])
        ax.set_title(f"{method.upper()}, from {reference_name}", loc="left")
        return ax

    def _arrays(self, name: str, if_missing: str) -> xr.Dataset:
        if name not in self.arrays:
            raise InputError(if_missing)
        return self.arrays[name]


def run_study(study: str | PathLike[str]) -> Results:
    """Do whatever is missing or out of date, as ``ensloc run`` does, and open the results.

    The workers are processes, so a script must call this under ``if __name__ == "__main__"``.
    A notebook need not. Prefect and Dask log only warnings, unless you have set up their logging
    or Python's.

    Parameters
    ----------
    study
        The path of a study file.

    Raises
    ------
    InputError
        If the study file or the input is wrong, or too few cycles are complete to score any.
    RuntimeError
        If the workers fail. Finished cycles are kept.

    Examples
    --------
    >>> results = ensloc.run_study("ensloc-demo/study.yaml")
    >>> print(results.answer)
    """
    update = update_study(Path(study).expanduser())
    if not update.is_scored:
        raise InputError(f"Too few cycles of {study} are complete. `ensloc status` says why.")
    return open_results(update.output.folder)


def open_results(path: str | PathLike[str]) -> Results:
    """Read the tables and arrays of a finished study. Nothing is computed, and no input is needed.

    Parameters
    ----------
    path
        The study's output folder, or its study file.

    Raises
    ------
    InputError
        If no finished study is there.

    Examples
    --------
    >>> results = ensloc.open_results("ensloc-demo/results")
    >>> results.tables["analysis"][["method", "reduction_percent"]]
    >>> results.plot_half_width().figure.savefig("half-width.png")
    """
    given = Path(path).expanduser()
    output = output_of(load_study(given)) if given.is_file() else StudyOutput(given.resolve())
    record = read_evaluation(output)
    if record is None:
        raise InputError(
            f"{path} has no finished study. Give a study file or its output folder, "
            "after `ensloc run`."
        )
    request = record.request
    files = [output.folder / name for name in result_files(request)]
    return Results(
        answer=record.headline or record.answer,
        warnings=record.warnings,
        tables={file.stem: read_table(file) for file in files if file.suffix == ".csv"},
        arrays={file.stem: xr.load_dataset(file) for file in files if file.suffix == ".nc"},
        report=output.folder / REPORT,
        _size=request.main_size if len(request.sizes) > 1 else None,
    )


def _index_of(level: float | None, levels: Levels) -> int:
    if level is None:
        return VerticalAxis(levels).landmark_level("middle")
    is_it = np.isclose(levels.values, level, rtol=1e-4)
    if not is_it.any():
        known = listed([f"{value:.5g}" for value in levels.values], 30)
        raise InputError(f"The study has no level {level:g}. Choose from: {known}.")
    return int(is_it.argmax())


def _new_axes() -> Axes:
    from matplotlib import pyplot  # which chooses a backend, and makes a notebook show the figure

    return pyplot.figure(layout="constrained").add_subplot()
