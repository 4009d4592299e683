"""Which setting to advise. The choice among methods is made on the training trials alone."""

from enum import StrEnum
from typing import NamedTuple

from ensloc.export.systems import System
from ensloc.methods import registry
from ensloc.verification.trials.comparison import TrialComparison
from ensloc.verification.trials.localization import Setting

# In percent of the analysis RMSE. Left-out members of a filter that cycles with its best taper
# promise up to this gain from a narrower one, which would do harm. docs/analysis.md has the runs.
MEMBER_BIAS = 4.0
_CLEARLY_WIDER = 1.25


class Verdict(StrEnum):
    USE = "use"  # there is no current setting to compare with
    CHANGE = "change"
    KEEP_WITHIN_INTERVAL = "keep: within the interval"
    KEEP_WITHIN_BIAS = "keep: within the bias"


class Advice(NamedTuple):
    verdict: Verdict
    method: str  # whose setting to use
    best: str  # the tuned method that the current setting was compared with

    @property
    def keeps_current(self) -> bool:
        return self.method != self.best


def advise(comparison: TrialComparison, system: System, *, against_members: bool) -> Advice:
    """The tuned taper, unless the system takes a clearly better method, or has one as good."""
    current = registry.CURRENT_SETTING.name
    better = [
        name
        for name in comparison.better_in_training
        if system.takes(comparison.tuned[name].setting)
        and name not in (current, registry.UNLOCALIZED.name)
    ]
    best = better[0] if better else comparison.baseline
    if current not in comparison.tuned:
        return Advice(Verdict.USE, best, best)

    gain = comparison.gain(best, over=current)
    if not gain.low > 0:
        return Advice(Verdict.KEEP_WITHIN_INTERVAL, current, best)
    is_tighter = _is_tighter(comparison.tuned[best].setting, comparison.tuned[current].setting)
    if against_members and is_tighter and gain.value <= MEMBER_BIAS:
        return Advice(Verdict.KEEP_WITHIN_BIAS, current, best)
    return Advice(Verdict.CHANGE, best, best)


def _is_tighter(setting: Setting, current: Setting) -> bool:
    """Whether the change goes the way of the bias. The horizontal half-width matters most."""
    widening = setting.horizontal_half_width / current.horizontal_half_width
    is_tighter_otherwise = (
        setting.with_sec or setting.vertical_half_width < current.vertical_half_width
    )
    return widening < 1 or (widening < _CLEARLY_WIDER and is_tighter_otherwise)
