"""Score any fixed factor as a study scores its methods: fitted on some cycles, tried on others."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.core.vertical.regridding import matrix_onto

_Key = TypeVar("_Key")


class AppliedFactor(NamedTuple):
    """The factor α by which a system multiplies the sample correlations r."""

    factor: Floats  # [ref_variable, ref_level, variable, level]; one variable stands for all
    levels: Levels
    after_sec: bool = False
    scored_within: Levels | None = None  # the range of these levels, if not that of ``levels``

    def squared_errors(self, sums: Sums) -> tuple[float, float]:
        """Σ(αr − R)² and Σ(r − R)², over those levels of the sums that lie in its range."""
        factor = self.factor
        if not self.levels.equals(sums.levels):
            factor = matrix_onto(factor, self.levels.weights_onto(sums.levels))
        alpha = np.nan_to_num(factor, nan=1)
        scored_range = self.levels if self.scored_within is None else self.scored_within
        level_weights = sums.levels.within(scored_range).astype(np.float64)

        def total(by_pair: Floats) -> float:
            return float(np.sum(level_weights @ (by_pair @ level_weights)))

        terms = sums.error_sums(after_sec=self.after_sec)
        localized = total(alpha * (alpha * terms.squares - 2 * terms.products))
        raw = total(sums.sum_r2) - 2 * total(sums.sum_r_ref)
        reference = total(sums.sum_ref2)
        return localized + reference, raw + reference


@dataclass(frozen=True)
class Folds:
    """The sums to fit on, and the sums to score on.

    With ``leave_one_out``, ``read_verification`` gives each cycle's sums in turn, and the training
    sums include them all. It is a function so that only one cycle is in memory at a time.
    """

    training: Sums
    read_verification: Callable[[], Iterable[Sums]]
    leave_one_out: bool = False

    def reductions(
        self,
        fitted: Mapping[_Key, AppliedFactor],
        refit: Callable[[Sums], Mapping[_Key, AppliedFactor]],
    ) -> dict[_Key, float]:
        """By how many percent each factor cuts the RMS error of the correlations.

        ``fitted`` was fitted on all the training sums. ``refit`` fits the same factors on fewer,
        and is called once for each cycle that is left out.
        """
        errors = {key: np.zeros(2) for key in fitted}
        for verification in self.read_verification():
            factors = refit(self.training - verification) if self.leave_one_out else fitted
            for key, factor in factors.items():
                errors[key] += factor.squared_errors(verification)
        reductions = {}
        for key, (localized, raw) in errors.items():
            reductions[key] = 100 * (1 - float(ratio(np.sqrt(localized), np.sqrt(raw))))
        return reductions
