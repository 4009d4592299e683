"""How a study stands, without changing anything."""

from typing import NamedTuple

from ensloc.core.errors import counted
from ensloc.readers.discovery import nothing_matches
from ensloc.runtime.output import REPORT
from ensloc.study.planning.cycle import CyclePlan
from ensloc.study.planning.study import Plan, plan_study
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import Attempt


class CycleStatus(NamedTuple):
    cycle: str
    states: list[str]  # one word per stage, such as "done"
    reason: str


class Status(NamedTuple):
    cycles: list[CycleStatus]
    notes: list[str]
    stages: list[Stage]  # that its cycles have


def status_of(study: Study) -> Status:
    plan = plan_study(study, patient=True)
    is_busy = plan.output.is_busy()
    cycles = [_cycle_status(cycle, is_busy) for cycle in plan.cycles]
    return Status(cycles, _notes(plan, is_busy), plan.survey.kind.stages)


def _notes(plan: Plan, is_busy: bool) -> list[str]:
    notes = [f"Failed: {error}" for error in plan.survey.errors]
    notes += plan.foreign_note
    if not plan.cycles and not plan.survey.errors:
        notes.append(str(nothing_matches(plan.survey.pattern)))
    if outside := len(plan.survey.arrivals) - len(plan.cycles):
        notes.append(f"Outside the window: {counted(outside, 'earlier cycle')}.")
    notes += [f"{cycle} is left out: {why}." for cycle, why in plan.renamed().items()]
    if is_busy:
        notes.append("A run is under way.")
    notes.append(_scores(plan))
    return notes


def _cycle_status(plan: CyclePlan, is_busy: bool) -> CycleStatus:
    arrival = plan.arrival
    is_finished = Stage.DIAGNOSE not in plan.outdated
    stages = arrival.kind.stages
    states = {stage: _stage_status(plan, stage) for stage in stages}
    reason = ""
    if not is_finished:
        first_outdated = next(iter(plan.outdated))
        reason = plan.outdated[plan.start or first_outdated]

    attempt = _last_attempt_like(plan)
    if arrival.waiting:
        states |= dict.fromkeys(plan.outdated or stages[:1], "waiting")
        reason = arrival.waiting
    elif attempt and attempt.outcome == "unfinished":
        if is_busy:
            states[attempt.stage] = "running"
            reason = ""
        elif not is_finished:
            reason = f"the last run was stopped in {attempt.stage}"
    elif attempt and attempt.outcome == "failed":
        states[attempt.stage] = "failed"
        reason = str(attempt.error)
    elif arrival.error:
        states[stages[0]] = "failed"
        reason = str(arrival.error)
    elif not arrival.matches:
        reason = f"{reason}; its input is gone" if reason else "its input is gone"

    if reason and plan.result:
        reason = f"{reason.rstrip('.')}. Its stored result still counts."
    return CycleStatus(plan.cycle, list(states.values()), reason)


def _stage_status(plan: CyclePlan, stage: Stage) -> str:
    if stage not in plan.outdated:
        return "done"
    if Stage.DIAGNOSE not in plan.outdated and stage not in plan.arrival.stored:
        return "removed"  # and nothing needs it
    return "out of date"


def _last_attempt_like(plan: CyclePlan) -> Attempt | None:
    """The cycle's last attempt, unless that had other input or settings."""
    attempt = plan.arrival.store.last_attempt()
    return attempt if attempt and attempt.keys == plan.keys else None


def _scores(plan: Plan) -> str:
    if plan.work or plan.evaluation_due():
        return "Scores and report: out of date. `ensloc run` brings them up to date."
    if plan.request() is None:
        return "Scores and report: waiting for enough finished cycles."
    return f"Scores and report: done, {plan.output.folder / REPORT}"
