"""What the report says about taking the result elsewhere: tapers, and each system's files."""

from pathlib import Path
from typing import Any

import numpy as np

from ensloc.core.statistics.sums import Sums
from ensloc.export.choices import choose_job
from ensloc.export.exports import IN_FULL, make_exports
from ensloc.export.folds import Applied
from ensloc.export.formats import SYSTEMS
from ensloc.export.options import Options
from ensloc.methods import registry
from ensloc.methods.eol import optimal_factor
from ensloc.methods.tapers import Taper, taper_by_point
from ensloc.runtime.page.packing import packed
from ensloc.study.result import Source

_EOL = "SINGLE"
_CURVE_STEP = 0.01  # in lengths
_CURVE_STEPS = 1000  # by then every shape has died away
_MOST_LINES = 160  # of a file; more than any model has levels


class FittedTapers:
    """Every shape beside the EOL, whether or not the study names them."""

    def __init__(self, source: Source) -> None:
        training = source.folds.training
        self.by_name, self.scored_on = _fit_tapers(training), source.scored_on(_EOL)
        final = _applied(self.by_name, training)
        self.reductions = source.folds.reductions(final, lambda s: _applied(_fit_tapers(s), s))
        # The page has the EOL already, unless the study left it out.
        self._eol = None if _EOL in source.request.methods else packed(final[_EOL].factor)

    def figure(self) -> dict[str, Any]:
        """Each shape's parameters and its curve as a table, from which the page draws a profile."""
        distances = _CURVE_STEP * np.arange(_CURVE_STEPS)
        shapes = [
            {
                "name": name,
                "length": packed(taper.length),
                "amplitude": packed(taper.amplitude),
                "curve": packed(taper.shape.function(distances)),
            }
            for name, taper in self.by_name.items()
        ]
        return {"eol": self._eol, "step": _CURVE_STEP, "shapes": shapes}


def _fit_tapers(sums: Sums) -> dict[str, Taper]:
    return {
        name: taper_by_point(shape, sums.levels, sums.sum_r2, sums.sum_r_ref)
        for name, shape in registry.taper_shapes().items()
    }


def _applied(tapers: dict[str, Taper], sums: Sums) -> dict[str, Applied]:
    factors = {name: taper.factor(sums.levels) for name, taper in tapers.items()}
    factors[_EOL] = optimal_factor(sums, "single")
    return {name: Applied(factor, sums.levels) for name, factor in factors.items()}


def export_rows(source: Source) -> list[dict[str, Any]]:
    """What ``ensloc export`` does by default for each system. One level leaves nothing to do."""
    if source.has_data.sum() < 2:
        return []
    jobs = {to: choose_job(source, to, Options()) for to in SYSTEMS}
    rows = []
    for to, export in make_exports(source, jobs).items():
        kind, horizontal, reductions = SYSTEMS[to], jobs[to].horizontal, dict(export.reductions)
        needs_length = horizontal is not None and not horizontal.is_complete
        files = export.files(Path(kind.usual_output))
        rows.append(
            {
                "to": to,
                "title": kind.title,
                "convention": kind.convention,
                "method": export.method,
                "in_full": reductions.pop(IN_FULL),
                "reductions": reductions,
                "scored_on": source.scored_on(export.method),
                "options": f"--to {to} --output {kind.usual_output}"
                + " --horizontal-length KM" * needs_length,
                "notes": export.notes,
                "snippets": {
                    str(file): text
                    for file, text in files.items()
                    if isinstance(text, str) and 0 < text.count("\n") <= _MOST_LINES
                },
            }
        )
    return rows
