"""The sums to fit on and the sums to score on, split as the study split them."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.core.vertical.regridding import matrix_onto
from ensloc.study.store.output import StudyOutput
from ensloc.study.store.request import EvaluationRequest

_Key = TypeVar("_Key")


class Applied(NamedTuple):
    """What a system multiplies the correlations by."""

    factor: Floats  # [ref_variable, ref_level, variable, level], or one such block for all
    levels: Levels
    after_sec: bool = False
    scored_within: Levels | None = None  # the range of these levels, if not that of its own

    def errors(self, sums: Sums) -> Floats:
        """The sums of squared errors with it and without, on the study's levels that it spans."""
        factor = self.factor
        if not self.levels.equals(sums.levels):
            factor = matrix_onto(factor, self.levels.weights_onto(sums.levels))
        span = self.levels if self.scored_within is None else self.scored_within
        counts = 1.0 * sums.levels.within(span)

        def total(values: Floats) -> float:
            return float(np.sum(counts @ (values @ counts)))

        fit, alpha = sums.error_sums(after_sec=self.after_sec), np.nan_to_num(factor, nan=1)
        own = total(alpha * (alpha * fit.squares - 2 * fit.products))
        raw = total(sums.sum_r2) - 2 * total(sums.sum_r_ref)
        return np.add([own, raw], total(sums.sum_ref2))


class Folds:
    """Only totals are kept, so leaving one cycle out reads each cycle again."""

    def __init__(self, output: StudyOutput, request: EvaluationRequest, size: int) -> None:
        self.size, self._output, self._request = size, output, request
        self._totals: dict[str, Sums] = {}

    @classmethod
    def read(
        cls, output: StudyOutput, request: EvaluationRequest, size: int, levels: Levels
    ) -> Self:
        folds = cls(output, request, size)
        for cycle in request.cycle_results:
            folds.add(cycle, folds._read(cycle, levels))
        return folds

    def add(self, cycle: str, sums: Sums) -> None:
        for role in ("training", "verification"):
            if cycle in getattr(self._request, role):
                self._totals[role] = self._totals[role] + sums if role in self._totals else sums

    @property
    def training(self) -> Sums:
        return self._totals["training"]

    def reductions(
        self, fitted: Mapping[_Key, Applied], refit: Callable[[Sums], Mapping[_Key, Applied]]
    ) -> dict[_Key, float]:
        """The verified scores, in percent, of what was fitted on all the training cycles."""
        errors = {key: np.zeros(2) for key in fitted}
        for training, verification in self._splits():
            for key, applied in (fitted if training is self.training else refit(training)).items():
                errors[key] += applied.errors(verification)
        return {key: 100 * (1 - float(ratio(*np.sqrt(pair)))) for key, pair in errors.items()}

    def _splits(self) -> Iterator[tuple[Sums, Sums]]:
        if not self._request.leave_one_out:
            yield self.training, self._totals["verification"]
            return
        for cycle in self._request.verification:
            own = self._read(cycle, self.training.levels)
            yield self.training - own, own

    def _read(self, cycle: str, levels: Levels) -> Sums:
        by_region, _ = self._output.cycle(cycle).statistics_store.sums(self.size)
        return Sums.unpack(by_region[0], levels, self.size)
