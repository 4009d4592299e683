"""Run the trials on withheld observations for one DA system."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from math import ceil

from ensloc.core.arrays import Floats, spans
from ensloc.core.errors import InputError
from ensloc.export.systems import System
from ensloc.methods import registry
from ensloc.methods.baselines import BY_TYPE
from ensloc.study.diagnoses.inputs import MapOnWorkers
from ensloc.study.diagnoses.trials.answer.advice import Advice, Recommendation, advise
from ensloc.study.diagnoses.trials.contenders import plain_contenders
from ensloc.study.diagnoses.trials.tuning import TrialFindings, tune_for
from ensloc.study.observations.setup import ObservationSetup
from ensloc.verification.trials.by_type import TypeCurve, tune_types, with_own
from ensloc.verification.trials.comparison import TrialComparison
from ensloc.verification.trials.localization import Setting, TypeHalfWidths
from ensloc.verification.trials.runner import MapTrials, Runner
from ensloc.verification.trials.trial import Trial
from ensloc.verification.trials.tuning import Tuned, Tuner

_MOST_TASKS = 32  # for one step of the search, unless its trials are large
_MOST_OBSERVATIONS_IN_A_TASK = 4000


@dataclass(frozen=True, kw_only=True)
class ObservationFindings(TrialFindings):
    setup: ObservationSetup
    by_type: dict[str, TypeCurve]  # empty if the system has one half-width for all

    @property
    def is_conclusive(self) -> bool:
        return _is_conclusive(self.comparison, self.advice.best)


def tune_on_observations(
    system: System, setup: ObservationSetup, map_trials: MapTrials
) -> ObservationFindings:
    """The common half-widths first, and then each type's own."""
    contenders = {
        name: contender
        for name, contender in plain_contenders(setup.keys).items()
        if system.takes(contender.setting)
    }
    common = tune_for(system, setup, contenders, map_trials)
    system = common.system
    comparison = common.comparison
    by_type: dict[str, TypeCurve] = {}
    if any(_class_of(system, setup, name) for name in setup.type_names):
        comparison, by_type = _with_types(comparison, system, setup, map_trials)

    advice = advise(comparison, system, against_members=False)
    if not _is_conclusive(comparison, advice.best):
        advice = Advice(Recommendation.USE, comparison.baseline, comparison.baseline)
        current = registry.CURRENT_SETTING.name
        if current in contenders:
            advice = Advice(Recommendation.KEEP_WITHIN_INTERVAL, current, comparison.baseline)
    return ObservationFindings(
        setup=setup, system=system, comparison=comparison, advice=advice, by_type=by_type
    )


def _class_of(system: System, setup: ObservationSetup, type_name: str) -> str:
    """Empty if the system could not be given a half-width for a type of this name."""
    setting = Setting(1000, by_type=(TypeHalfWidths(type_name, 500),))
    # An EnVar localizes the state's covariance, which knows nothing of observations.
    if system.scheme.update == "envar" or not system.takes(setting):
        return ""
    try:
        system.lines_for(setting, setup.state.vertical.coordinate)
    except InputError:
        return ""
    return system.type_class(type_name)


def runner_of(
    trials: Sequence[Trial], setup: ObservationSetup, system: System, map_trials: MapTrials
) -> Runner:
    return Runner(trials, len(setup.analyses), system.scheme, setup.scales, map_trials)


def in_batches(map_on_workers: MapOnWorkers) -> MapTrials:
    """A trial on a few dozen observations takes less time than a task does."""

    def map_trials(run: Callable[[Trial], Floats], trials: Sequence[Trial]) -> Iterator[Floats]:
        fitting = _MOST_OBSERVATIONS_IN_A_TASK // len(trials[0].patch.observations.site)
        size = max(min(ceil(len(trials) / _MOST_TASKS), fitting), 1)
        batches = [trials[span] for span in spans(len(trials), size)]
        return chain.from_iterable(map_on_workers(partial(_run_each, run), batches))

    return map_trials


def _run_each(run: Callable[[Trial], Floats], trials: Sequence[Trial]) -> list[Floats]:
    return [run(trial) for trial in trials]


def _with_types(
    comparison: TrialComparison, system: System, setup: ObservationSetup, map_trials: MapTrials
) -> tuple[TrialComparison, dict[str, TypeCurve]]:
    """With one more method, if any type has a half-width of its own. It refines the best one."""
    design = setup.design
    common = comparison.tuned[advise(comparison, system, against_members=False).best].setting
    tuner = Tuner(design, runner_of(design.search_trials, setup, system, map_trials))
    curves = tune_types(design, tuner, common, partial(_class_of, system, setup))
    own = {name: curve.own for curve in curves.values() for name in curve.types if curve.own}
    setting = with_own(common, own)
    if not setting.by_type:
        return comparison, curves

    name = BY_TYPE.name
    tuned = comparison.tuned | {name: Tuned(setting, setting, {})}
    (errors,) = runner_of(design.scoring_trials, setup, system, map_trials).errors([setting])
    better = list(comparison.better_in_training)
    if tuner.is_better(setting, common):
        better.append(name)
        better.sort(key=lambda method: -tuner.reductions([tuned[method].setting])[0])
    errors_by_method = comparison.errors | {name: errors}
    with_types = replace(
        comparison, tuned=tuned, errors=errors_by_method, better_in_training=better
    )
    return with_types, curves


def _is_conclusive(comparison: TrialComparison, best: str) -> bool:
    """Whether the half-width clearly matters, and verification shows what the taper gains."""
    is_as_good = comparison.curves["horizontal"].is_as_good
    if is_as_good[0] and is_as_good[-1]:
        return False
    reduction = comparison.reduction(best)
    over_raw = comparison.gain(best, over=registry.UNLOCALIZED.name)
    return reduction.low > 0 and (over_raw.low > 0 or over_raw.margin < reduction.value / 2)
