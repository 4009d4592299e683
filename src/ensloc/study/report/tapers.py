"""The report's comparison of every taper's shape with the EOL."""

from typing import Any

import numpy as np

from ensloc.core.statistics.sums import Sums
from ensloc.export.result import ExportableResult
from ensloc.methods import registry
from ensloc.methods.tapers import Taper, taper_by_point
from ensloc.runtime.page.packing import packed
from ensloc.verification.folds import AppliedFactor

_EOL = registry.BEST_FIXED
_CURVE_STEP = 0.01  # in lengths
_CURVE_STEPS = 1000  # by then every shape has died away


class FittedTapers:
    """Every shape, fitted and scored whether or not the study names it. For ``tapers.html``."""

    def __init__(self, result: ExportableResult) -> None:
        training = result.folds.training
        self.by_name = _fit_tapers(training)
        factors = _with_eol(self.by_name, training)
        self.reductions = result.folds.reductions(factors, _refit)
        self.scored_on = result.scored_on(_EOL.name)
        self.eol_name = _EOL.name
        self.distance_name = result.levels.coordinate.distance_name
        # The page has the EOL already, unless the study left it out.
        self._eol = None if _EOL.name in result.ranking else packed(factors[_EOL.name].factor)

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


def _with_eol(tapers: dict[str, Taper], sums: Sums) -> dict[str, AppliedFactor]:
    """The tapers' factors, and the EOL of the same sums."""
    factors = {name: taper.factor(sums.levels) for name, taper in tapers.items()}
    factors[_EOL.name] = np.asarray(_EOL.fit_to_sums(sums).factor)
    return {name: AppliedFactor(factor, sums.levels) for name, factor in factors.items()}


def _refit(sums: Sums) -> dict[str, AppliedFactor]:
    return _with_eol(_fit_tapers(sums), sums)
