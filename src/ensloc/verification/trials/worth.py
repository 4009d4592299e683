"""How many members a tuned taper would need to do as well as some other method."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ensloc.verification.trials.design import TrialDesign
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.trial import Trial
from ensloc.verification.trials.tuning import Tuner
from ensloc.verification.trials.turning import Turner

_MOST_DOUBLED = 50  # members; a filter's trials with twice as many would be slow


class SizeLaw(NamedTuple):
    """The tuned taper leaves a share of the prior's RMSE that goes as members to some power."""

    size: int
    other_size: int  # with which the power was measured
    power: float

    def worth(self, gain: float) -> float:
        """The size at which its RMSE is ``gain`` percent lower. NaN if members do not help."""
        if not self.power < 0:
            return np.nan
        with np.errstate(over="ignore"):
            return float(self.size * np.power(1 - gain / 100, 1 / self.power))


def size_law(tuner: Tuner, optimum: Setting) -> SizeLaw:
    """Tune the taper again on the same training trials, with twice the members, or else half."""
    design = tuner.design
    spare = min(len(_spare_members(trial)) for trial in design.search_trials)
    size = 2 * design.size if design.size <= min(spare, _MOST_DOUBLED) else design.size // 2
    resized = tuner.on(_resized(design, size))
    turned = Turner(resized, optimum).turn([])
    left = 100 - tuner.reductions([optimum])[0]
    left_with_other_size = 100 - resized.reductions([turned.setting])[0]
    power = np.log(left_with_other_size / left) / np.log(size / design.size)
    return SizeLaw(design.size, size, float(power))


def _resized(design: TrialDesign, size: int) -> TrialDesign:
    trials = [
        replace(trial, prior_members=np.append(trial.prior_members, _spare_members(trial))[:size])
        for trial in design.search_trials
    ]
    return replace(design, size=size, search_trials=trials, scoring_trials=[])


def _spare_members(trial: Trial) -> np.ndarray:
    used = np.append(trial.prior_members, trial.truth_members)
    return np.setdiff1d(np.arange(len(trial.patch.members)), used)
