"""Fit a method to formats, and verify what each system would make of its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ensloc.core.errors import counted
from ensloc.core.statistics.sums import Sums
from ensloc.export.choices import choose_method
from ensloc.export.folds import Applied
from ensloc.export.formats import FORMATS
from ensloc.export.formats.base import Format
from ensloc.export.job import Job, Wanted
from ensloc.export.stamp import Content, Stamp
from ensloc.study.result import Source

IN_FULL = "in full"


@dataclass(frozen=True)
class Export:
    format: Format
    reductions: dict[str, float]  # in percent: of the method in full, and of each use of the files

    @property
    def method(self) -> str:
        return self.format.wanted.method

    @property
    def score(self) -> str:
        job, exported = self.format.job, dict(self.reductions)
        source, in_full = job.source, exported.pop(IN_FULL)
        if np.isnan(in_full):
            return "There is no score: no verification data lie within these levels."
        uses = ", ".join(f"{value:z.1f} % {use}" for use, value in exported.items())
        is_scored = source.levels.take(source.has_data).within(job.levels)
        part = "" if is_scored.all() else f", over {counted(sum(is_scored), 'level')} of the study"
        return (
            f"The vertical correlations' error falls by {uses}, against {in_full:z.1f} % for "
            f"{self.method} in full ({source.scored_on(self.method)}{part})."
        )

    @property
    def notes(self) -> list[str]:
        job = self.format.job
        notes = [*self.format.notes, *([job.horizontal.note] if job.horizontal else [])]
        if empty := job.source.levels.take(~job.source.has_data):
            notes.append(f"The study has no data at {empty.in_words()}.")
        return notes

    def files(self, output: Path) -> dict[Path, Content]:
        stamp = Stamp(self.format.job.source, self.method, self.format.convention, self.score)
        return self.format.files(output, stamp)


def make_exports(
    source: Source, jobs: Mapping[str, Job], method: str | None = None
) -> dict[str, Export]:
    """For each format by name. Formats with the same method share its fit."""
    methods = {to: choose_method(source, to, method) for to in jobs}

    def fit(sums: Sums) -> dict[str, Format]:
        wanted = {name: Wanted(source, name, sums) for name in set(methods.values())}
        return {to: FORMATS[to](wanted[methods[to]], job) for to, job in jobs.items()}

    fitted = fit(source.folds.training)
    scores = source.folds.reductions(_applied(fitted), lambda sums: _applied(fit(sums)))
    return {
        to: Export(own, {use: score for (name, use), score in scores.items() if name == to})
        for to, own in fitted.items()
    }


def _applied(formats: Mapping[str, Format]) -> dict[tuple[str, str], Applied]:
    applied: dict[tuple[str, str], Applied] = {}
    for to, own in formats.items():
        wanted = own.wanted
        in_full = Applied(wanted.factor, wanted.sums.levels, wanted.after_sec, own.job.levels)
        applied |= {(to, use): each for use, each in (own.applied | {IN_FULL: in_full}).items()}
    return applied
