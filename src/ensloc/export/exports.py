"""Fit a method to formats, and verify what each system would make of its files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ensloc.core.errors import counted
from ensloc.core.statistics.sums import Sums
from ensloc.export.formats import FORMATS
from ensloc.export.formats.base import Format
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization
from ensloc.verification.folds import AppliedFactor

_IN_FULL = "in full"  # the method itself, which is scored beside the uses of a format's files


@dataclass(frozen=True)
class Export:
    """A fitted format, and by how many percent it cuts the error of the vertical correlations."""

    request: ExportRequest
    format: Format
    reduction_in_full: float  # by the method itself
    reductions: dict[str, float]  # by each way to use the files

    @property
    def score(self) -> str:
        """The reductions in a sentence."""
        if np.isnan(self.reduction_in_full):
            return "There is no score: no verification data lie within these levels."
        result = self.request.result
        method = self.request.method
        uses = ", ".join(f"{percent:z.1f} % {use}" for use, percent in self.reductions.items())
        scored_on = result.scored_on(method)
        is_scored = result.levels_with_data.within(self.request.levels)
        if not is_scored.all():
            scored_on += f", over {counted(sum(is_scored), 'level')} of the study"
        return (
            f"The vertical correlations' error falls by {uses}, against "
            f"{self.reduction_in_full:z.1f} % for {method} in full ({scored_on})."
        )

    @property
    def notes(self) -> list[str]:
        """What else the user should know."""
        result = self.request.result
        notes = list(self.format.notes)
        if self.request.horizontal is not None:
            notes.append(self.request.horizontal.note)
        if empty := result.levels.take(~result.has_data):
            notes.append(f"The study has no data at {empty.in_words()}.")
        return notes

    def files(self, output: Path) -> dict[Path, FileContent]:
        result = self.request.result
        header = ExportHeader(
            result.identity, self.request.method, result.size, self.format.convention, self.score
        )
        return self.format.files(output, header)


def make_exports(requests: Sequence[ExportRequest]) -> list[Export]:
    """One for each request. They are all for the same result, and each for another format."""
    folds = requests[0].result.folds

    def refit(sums: Sums) -> dict[tuple[str, str], AppliedFactor]:
        return _applied_factors(_fit_formats(requests, sums))

    formats = _fit_formats(requests, folds.training)
    reductions = folds.reductions(_applied_factors(formats), refit)
    exports = []
    for request in requests:
        fitted = formats[request.to]
        by_use = {use: reductions[request.to, use] for use in fitted.applied}
        exports.append(Export(request, fitted, reductions[request.to, _IN_FULL], by_use))
    return exports


def _fit_formats(requests: Sequence[ExportRequest], sums: Sums) -> dict[str, Format]:
    """By name. Formats with the same method share its fit."""
    targets: dict[str, TargetLocalization] = {}
    formats = {}
    for request in requests:
        if request.method not in targets:
            targets[request.method] = TargetLocalization(request.result, request.method, sums)
        formats[request.to] = FORMATS[request.to](targets[request.method], request)
    return formats


def _applied_factors(formats: Mapping[str, Format]) -> dict[tuple[str, str], AppliedFactor]:
    """All that is to be scored, by the format's name and the use of its files."""
    factors = {}
    for to, fitted in formats.items():
        for use, factor in fitted.applied.items():
            factors[to, use] = factor
        target = fitted.target
        factors[to, _IN_FULL] = AppliedFactor(
            target.factor, target.levels, target.method.after_sec, fitted.request.levels
        )
    return factors
