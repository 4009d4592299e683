"""Run settings through a set of trials, each setting only once."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from ensloc.core.arrays import Floats
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.trial import Scales, Scheme, Trial, squared_errors

# Like the built-in map, but it may spread the trials over workers.
MapTrials = Callable[[Callable[[Trial], Floats], Sequence[Trial]], Iterable[Floats]]


class Runner:
    def __init__(
        self,
        trials: Sequence[Trial],
        cycles: int,
        scheme: Scheme,
        scales: Scales,
        map_trials: MapTrials,
    ) -> None:
        self._trials = trials
        self._cycles = cycles
        self.scheme = scheme
        self.scales = scales
        self._map_trials = map_trials
        self._known: dict[Setting | None, Floats] = {}

    def on(self, trials: Sequence[Trial]) -> "Runner":
        return Runner(trials, self._cycles, self.scheme, self.scales, self._map_trials)

    def errors(self, settings: Sequence[Setting | None]) -> Floats:
        """Squared errors as ``[setting, cycle, block, variable, level]``. None is the prior."""
        new = [setting for setting in dict.fromkeys(settings) if setting not in self._known]
        if new:
            blocks = self._trials[0].patch.blocks
            sums = np.zeros((len(new), self._cycles, blocks, *self.scales.spread.shape))
            run = partial(_run, settings=new, scheme=self.scheme, scales=self.scales)
            trials = [trial.for_settings(new) for trial in self._trials]
            for trial, errors in zip(trials, self._map_trials(run, trials), strict=True):
                sums[:, trial.cycle] += errors
            self._known.update(zip(new, sums, strict=True))
        return np.array([self._known[setting] for setting in settings])


def _run(trial: Trial, settings: list[Setting | None], scheme: Scheme, scales: Scales) -> Floats:
    # The other cores have trials of their own.
    with _thread_pools().limit(limits=1, user_api="blas"):
        return squared_errors(trial, settings, scheme, scales)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding them takes longer than a small trial."""
    return ThreadpoolController()
