"""Which setting to advise. The choice among methods is made on the training trials."""

from enum import StrEnum
from typing import NamedTuple

from ensloc.export.systems import System
from ensloc.methods import registry
from ensloc.verification.trials.comparison import TrialComparison
from ensloc.verification.trials.localization import Setting

# In percent of the analysis RMSE. Left-out members of a filter that cycles with its best taper
# promise up to this gain from a narrower one, which would do harm: see docs/measured/cycling.md.
MEMBER_BIAS = 4.0
_CLEARLY_WIDER = 1.25


class Recommendation(StrEnum):
    USE = "use"  # there is no current setting to compare with
    CHANGE = "change"
    KEEP_WITHIN_INTERVAL = "keep: within the interval"
    KEEP_WITHIN_BIAS = "keep: within the bias"


class Advice(NamedTuple):
    verdict: Recommendation
    method: str  # whose setting to use
    best: str  # the tuned method that the current setting was compared with

    @property
    def keeps_current(self) -> bool:
        return self.method != self.best


def advise(
    comparison: TrialComparison,
    system: System,
    *,
    against_members: bool,
    with_extra_members: bool = True,
) -> Advice:
    """The simplest method that cannot be told from the best that the system takes.

    Or the current setting, if that is as good.
    """
    current = registry.CURRENT_SETTING.name
    settings = {name: comparison.tuned[name].setting for name in _clearly_better(comparison)}
    taken = [
        name
        for name, setting in settings.items()
        if system.takes(setting) and (with_extra_members or not setting.has_extra_members)
    ]
    as_good = [name for name in taken if name == taken[0] or (taken[0], name) in comparison.as_good]
    best = min(as_good, key=lambda name: _intricacy(settings[name]), default=comparison.baseline)
    if current not in comparison.tuned:
        return Advice(Recommendation.USE, best, best)

    gain = comparison.gain(best, over=current)
    if not gain.low > 0:
        return Advice(Recommendation.KEEP_WITHIN_INTERVAL, current, best)
    is_tighter = _is_tighter(comparison.tuned[best].setting, comparison.tuned[current].setting)
    if against_members and is_tighter and gain.value <= MEMBER_BIAS:
        return Advice(Recommendation.KEEP_WITHIN_BIAS, current, best)
    return Advice(Recommendation.CHANGE, best, best)


def best_of_all(comparison: TrialComparison) -> str:
    """In training, whichever system can take it."""
    return next(iter(_clearly_better(comparison)), comparison.baseline)


def _clearly_better(comparison: TrialComparison) -> list[str]:
    """Than the tuned taper in training, the best first. Verification can only strike one out."""
    return [
        name
        for name in comparison.better_in_training
        if name not in (registry.CURRENT_SETTING.name, registry.UNLOCALIZED.name)
        and not comparison.difference(name).high < 0
    ]


def _intricacy(setting: Setting) -> int:
    """How many things there are to set beside two half-widths."""
    further_bands = max(len(setting.larger_bands) - 1, 0)
    has_column_factor = setting.column_factor is not None
    return len(setting.refinements) + further_bands + setting.with_sec + 2 * has_column_factor


def _is_tighter(setting: Setting, current: Setting) -> bool:
    """Whether the change goes the way of the bias. The horizontal half-width matters most."""
    widening = setting.horizontal_half_width / current.horizontal_half_width
    adds_sec = setting.with_sec and not current.with_sec
    is_tighter_otherwise = adds_sec or setting.vertical_half_width < current.vertical_half_width
    return widening < 1 or (widening < _CLEARLY_WIDER and is_tighter_otherwise)
