"""The plan for a whole run."""

from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError, counted, listed, unknown_cycle
from ensloc.methods import registry
from ensloc.readers.discovery import nothing_matches
from ensloc.study.diagnoses.m15.settings import FIT_KEYS
from ensloc.study.planning.arrivals import Arrival, Survey, survey_input
from ensloc.study.planning.cycle import CyclePlan, plan_cycle
from ensloc.study.planning.state import find_state
from ensloc.study.settings import LEAVE_ONE_OUT, Study, Verify
from ensloc.study.stage_names import Stage
from ensloc.study.store.evaluation import Request, read_evaluation
from ensloc.study.store.output import StudyOutput, output_of
from ensloc.study.store.records import Lineage, StateDefinition


class Rerun(NamedTuple):
    cycle: str
    stage: Stage


@dataclass
class Plan:
    study: Study
    output: StudyOutput
    survey: Survey
    state: StateDefinition | None
    cycles: list[CyclePlan]  # within the window

    @property
    def work(self) -> list[CyclePlan]:
        return [cycle for cycle in self.cycles if cycle.start]

    @property
    def errors(self) -> list[InputError]:
        broken = [cycle.arrival.error for cycle in self.cycles if cycle.arrival.error]
        return [*self.survey.errors, *broken]

    @property
    def notes(self) -> list[str]:
        """What the user should know about cycles that are neither done nor in error."""
        notes, left_out = [], self.left_out()
        for cycle in self.cycles:
            if cycle.arrival.waiting:
                notes.append(f"Cycle {readable(cycle.cycle)} is waiting: {cycle.arrival.waiting}.")
            elif cycle.cycle in left_out and not (cycle.arrival.matches or cycle.start):
                notes.append(f"Cycle {readable(cycle.cycle)} is left out: {left_out[cycle.cycle]}.")
        return notes + self.foreign_note

    @property
    def foreign_note(self) -> list[str]:
        names = listed(map(readable, self.survey.foreign), most=4)
        note = f"Stored cycles from outside input.path are left out: {names}."
        return [note] if self.survey.foreign else []

    def results(self) -> dict[str, Lineage]:
        """Of the cycles that count."""
        renamed = self.renamed()
        return {
            c.cycle: result for c in self.cycles if (result := c.result) and c.cycle not in renamed
        }

    def left_out(self) -> dict[str, str]:
        """The cycles that do not count, and why."""
        reasons = {each.cycle: each.why_left_out for each in self.cycles if not each.result}
        return reasons | self.renamed()

    def renamed(self) -> dict[str, str]:
        """Cycles that only seem archived: their files have been given another time."""
        results = [(each, result) for each in self.cycles if (result := each.result)]
        read = {
            (file.path, file.checksum): each.cycle
            for each, result in results
            if each.arrival.matches
            for file in result.inputs
        }
        return {
            each.cycle: f"its input is now cycle {readable(read[file.path, file.checksum])}"
            for each, result in results
            if not each.arrival.matches
            for file in result.inputs
            if (file.path, file.checksum) in read
        }

    def request(self) -> Request | None:
        """What to evaluate, given the results that there are. None if they are too few."""
        results = {cycle: result.result_id for cycle, result in self.results().items()}
        split = split_cycles(list(results), self.study.verify)
        if split is None or self.state is None:
            return None
        uses_map_radius = any(registry.named(name).uses_map_radius for name in self.study.methods)
        return Request(
            name=self.study.name,
            methods=self.study.scored_methods,
            m15=self.study.m15.model_dump(include=FIT_KEYS) if self.study.m15 else None,
            elf_inflation=self.study.elf.inflation if self.study.input.truth else None,
            sizes=self.study.sizes_for(self.state.members),
            regions=list(self.study.resolved_regions),
            map_radius=self.study.map.radius if uses_map_radius else None,
            leave_one_out=self.study.verify == LEAVE_ONE_OUT and len(results) > 1,
            cycle_results=results,
            training=split[0],
            verification=split[1],
            left_out=self.left_out(),
        )

    def evaluation_due(self) -> Request | None:
        """The request, unless the outputs already answer it."""
        record, request = read_evaluation(self.output), self.request()
        return None if record and record.request == request else request


def plan_study(
    study: Study,
    *,
    patient: bool = False,
    quiet: timedelta = timedelta(),
    rerun: Rerun | None = None,
) -> Plan:
    """Decide what to do, and write nothing.

    To a ``patient`` plan, input that is missing or too little is no error, since more may come.
    A file that changed within ``quiet`` is taken to be still being written.
    """
    output = output_of(study)
    output.is_claimed()
    survey = survey_input(study, output, quiet)
    if not (patient or survey.arrivals or survey.errors):
        raise nothing_matches(survey.pattern)
    state = find_state(study, survey)
    arrivals = _within_window(survey.arrivals, study.window, rerun)
    forced = dict([rerun] if rerun else [])
    cycles = [plan_cycle(each, study, state, forced.get(each.cycle)) for each in arrivals]
    plan = Plan(study, output, survey, state, cycles)
    if rerun:
        _narrow_to(plan, rerun)
    if not (patient or plan.errors):
        _check_verify(plan)
    return plan


def split_cycles(cycles: list[str], verify: Verify) -> tuple[list[str], list[str]] | None:
    """Training and verification cycles. One alone is both, and so are all if left out in turn."""
    if len(cycles) == 1 or isinstance(verify, str):
        return (cycles, cycles) if cycles else None
    if isinstance(verify, tuple):
        verification = [cycle for cycle in cycles if cycle in verify]
    else:
        verification = cycles[-(verify or max(1, len(cycles) // 5)) :]
    training = [cycle for cycle in cycles if cycle not in verification]
    return (training, verification) if training and verification else None


def _within_window(
    arrivals: list[Arrival], window: int | None, rerun: Rerun | None
) -> list[Arrival]:
    """The latest cycles. One that is still arriving does not push an older one out yet."""
    counting = [each.cycle for each in arrivals if not each.waiting or each.stored]
    first = counting[-window] if window and len(counting) > window else ""
    if rerun and rerun.cycle < first and any(each.cycle == rerun.cycle for each in arrivals):
        raise InputError(f"Cycle {readable(rerun.cycle)} is outside the study's window. Widen it.")
    return [each for each in arrivals if each.cycle >= first]


def _narrow_to(plan: Plan, rerun: Rerun) -> None:
    forced = next((each for each in plan.cycles if each.cycle == rerun.cycle), None)
    if forced is None:
        unknown = "Cannot rerun: " + unknown_cycle(rerun.cycle, [c.cycle for c in plan.cycles])
        raise InputError(" ".join([unknown, *map(str, plan.survey.errors[:1])]))
    if forced.start is None:
        reason = (
            forced.arrival.waiting or f"its input is gone, and a run from {rerun.stage} needs it"
        )
        raise forced.arrival.error or InputError(
            f"Cannot rerun {readable(rerun.cycle)}: {reason}. Supply its input first."
        )
    # Other cycles are touched only where the scores could not be refreshed without them.
    for other in plan.cycles:
        if other is not forced and (other.result or Stage.CORRELATE not in other.arrival.stored):
            other.start = None


def _check_verify(plan: Plan) -> None:
    cycles, verify = [each.cycle for each in plan.cycles], plan.study.verify
    known = [arrival.cycle for arrival in plan.survey.arrivals]
    for cycle in verify if isinstance(verify, tuple) else ():
        if cycle not in known:
            raise InputError(f"{plan.study.file}: in verify, {unknown_cycle(cycle, known)}")
    if split_cycles(cycles, verify) is None:
        raise InputError(
            f"{plan.study.file}: verify must leave at least one of the study's "
            f"{counted(len(cycles), 'cycle')} for training and take one for verification. "
            f"Set verify between 1 and {len(cycles) - 1}."
        )
