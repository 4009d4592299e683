"""Run a study's trials for one DA system."""

from collections.abc import Mapping
from dataclasses import dataclass

from ensloc.core.errors import InputError
from ensloc.export.systems import System
from ensloc.methods import registry
from ensloc.study.diagnoses.trials.advice import Advice, advise
from ensloc.study.diagnoses.trials.setup import TrialSetup
from ensloc.verification.trials.comparison import Contender, TrialComparison, compare
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.runner import MapTrials

MOST_LETKF_MEMBERS = 200  # its cost grows with their square and cube


@dataclass(frozen=True)
class TrialFindings:
    setup: TrialSetup
    system: System
    comparison: TrialComparison
    advice: Advice

    @property
    def setting(self) -> Setting:
        """The one that is advised."""
        return self.comparison.tuned[self.advice.method].setting

    @property
    def lines(self) -> str:
        """That setting in the system's own keys and units."""
        return self.system.lines_for(self.setting, self.setup.state.vertical.coordinate)

    @property
    def ranking(self) -> list[str]:
        """The best on the verification trials first."""
        return sorted(
            self.comparison.tuned, key=lambda name: -self.comparison.reduction(name).value
        )


def check_affordable(system: System, members: int) -> None:
    if system.scheme.update == "letkf" and members > MOST_LETKF_MEMBERS:
        raise InputError(
            f"The trials of an LETKF, such as {system.title}'s, take at most {MOST_LETKF_MEMBERS} "
            "members. Set analysis.members to the size that your system runs with."
        )


def tune_for(
    system: System, setup: TrialSetup, contenders: Mapping[str, Contender], map_trials: MapTrials
) -> TrialFindings:
    system = system.on(setup.state.vertical)
    check_affordable(system, setup.design.size)
    baseline = registry.USUAL_CHOICE.name
    comparison = compare(
        baseline, contenders, setup.design, system.scheme, setup.scales, map_trials
    )
    advice = advise(comparison, system, against_members=setup.verified_against == "members")
    return TrialFindings(setup, system, comparison, advice)
