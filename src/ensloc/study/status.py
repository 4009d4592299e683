"""How a study stands, without changing anything."""

from typing import NamedTuple

from ensloc.core.errors import counted
from ensloc.readers.discovery import nothing_matches
from ensloc.runtime.output import REPORT
from ensloc.study.planning.cycle import CyclePlan
from ensloc.study.planning.study import Plan, plan_study
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage


class CycleStatus(NamedTuple):
    cycle: str
    states: list[str]  # one per stage
    reason: str


class Status(NamedTuple):
    cycles: list[CycleStatus]
    notes: list[str]


def status_of(study: Study) -> Status:
    plan = plan_study(study, patient=True)
    is_busy = plan.output.is_busy()
    notes = [f"Failed: {error}" for error in plan.survey.errors] + plan.foreign_note
    if not plan.cycles and not plan.survey.errors:
        notes.append(str(nothing_matches(plan.survey.pattern)))
    if outside := len(plan.survey.arrivals) - len(plan.cycles):
        notes.append(f"Outside the window: {counted(outside, 'earlier cycle')}.")
    notes += [f"{cycle} is left out: {why}." for cycle, why in plan.renamed().items()]
    if is_busy:
        notes.append("A run is under way.")
    return Status([_cycle_status(cycle, is_busy) for cycle in plan.cycles], [*notes, _scores(plan)])


def _cycle_status(plan: CyclePlan, is_busy: bool) -> CycleStatus:
    arrival, attempt = plan.arrival, plan.arrival.store.last_attempt()
    is_finished = Stage.DIAGNOSE not in plan.outdated
    states = dict.fromkeys(Stage, "done")
    for stage in plan.outdated:
        states[stage] = "removed" if is_finished and stage not in arrival.stored else "out of date"
    reason = "" if is_finished else plan.outdated[plan.start or next(iter(plan.outdated))]

    if arrival.waiting:
        states |= dict.fromkeys(plan.outdated or [Stage.INGEST], "waiting")
        reason = arrival.waiting
    elif attempt and attempt.outcome == "unfinished" and attempt.keys == plan.keys:
        if is_busy:
            states[attempt.stage], reason = "running", ""
        elif not is_finished:
            reason = f"the last run was stopped in {attempt.stage}"
    elif attempt and attempt.outcome == "failed" and attempt.keys == plan.keys:
        states[attempt.stage], reason = "failed", str(attempt.error)
    elif arrival.error:
        states[Stage.INGEST], reason = "failed", str(arrival.error)
    elif not arrival.matches:
        reason = "; ".join(filter(None, [reason, "its input is gone"]))

    if reason and plan.result:
        reason = f"{reason.rstrip('.')}. Its stored result still counts."
    return CycleStatus(plan.cycle, list(states.values()), reason)


def _scores(plan: Plan) -> str:
    if plan.work or plan.evaluation_due():
        return "Scores and report: out of date. `ensloc run` brings them up to date."
    if plan.request() is None:
        return "Scores and report: waiting for enough finished cycles."
    return f"Scores and report: done, {plan.output.folder / REPORT}"
