"""The plan for a whole run. It is made once, and nothing changes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, NamedTuple

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError, RunError, listed, unknown_cycle
from ensloc.methods import registry
from ensloc.readers.discovery import nothing_matches
from ensloc.study.diagnoses.registry import request_keys, scored_methods
from ensloc.study.diagnoses.trials.diagnosis import TrialsDiagnosis
from ensloc.study.observations.planning import analysis_keys, check_keys
from ensloc.study.planning.arrivals import Arrival, Survey, survey_input
from ensloc.study.planning.checks import with_diagnoses_checked, with_headers_checked
from ensloc.study.planning.cycle import CyclePlan, CycleResult, plan_cycle
from ensloc.study.planning.misreads import without_misread_results
from ensloc.study.planning.split import check_split, split_cycles
from ensloc.study.planning.state import find_state
from ensloc.study.settings import LEAVE_ONE_OUT, Study
from ensloc.study.stage_names import InputKind, Stage
from ensloc.study.store.evaluation import read_evaluation
from ensloc.study.store.output import StudyOutput, output_of
from ensloc.study.store.records import Lineage, StateDefinition
from ensloc.study.store.request import EvaluationRequest


class Rerun(NamedTuple):
    """A cycle to compute again from this stage, even if it is done."""

    cycle: str
    stage: Stage


@dataclass(frozen=True)
class Plan:
    study: Study
    output: StudyOutput
    survey: Survey
    state: StateDefinition | None  # None while no cycle can give one
    cycles: tuple[CyclePlan, ...]  # within the window

    @property
    def work(self) -> list[CyclePlan]:
        """The cycles that have stages to run."""
        return [cycle for cycle in self.cycles if cycle.start]

    @property
    def errors(self) -> list[InputError]:
        """What is wrong with the input."""
        broken = [cycle.arrival.error for cycle in self.cycles if cycle.arrival.error]
        return [*self.survey.errors, *broken]

    @property
    def run_errors(self) -> list[RunError]:
        return [cycle.run_error for cycle in self.cycles if cycle.run_error]

    @property
    def notes(self) -> list[str]:
        """What the user should know about cycles that are neither done nor in error."""
        left_out = self.left_out()
        notes = []
        for cycle in self.cycles:
            name = readable(cycle.cycle)
            if cycle.arrival.waiting:
                notes.append(f"Cycle {name} is waiting: {cycle.arrival.waiting}.")
            elif cycle.cycle in left_out and not (cycle.arrival.matches or cycle.start):
                notes.append(f"Cycle {name} is left out: {left_out[cycle.cycle]}.")
        return notes + self.foreign_note

    @property
    def foreign_note(self) -> list[str]:
        if not self.survey.foreign:
            return []
        names = listed(map(readable, self.survey.foreign), most=4)
        return [f"Stored cycles from outside input.path are left out: {names}."]

    def after(self, results: Iterable[CycleResult]) -> "Plan":
        """The plan as it stands once these cycles have been worked on, in whatever order."""
        cycles = {cycle.cycle: cycle for cycle in self.cycles}
        for result in results:
            cycles[result.cycle] = cycles[result.cycle].after(result)
        return replace(self, cycles=tuple(cycles.values()))

    def results(self) -> dict[str, Lineage]:
        """The results of the cycles that count."""
        renamed = self.renamed()
        return {
            cycle.cycle: result for cycle, result in self._finished() if cycle.cycle not in renamed
        }

    def left_out(self) -> dict[str, str]:
        """The cycles that do not count, and why."""
        reasons = {cycle.cycle: cycle.why_left_out for cycle in self.cycles if not cycle.result}
        return reasons | self.renamed()

    def renamed(self) -> dict[str, str]:
        """Cycles that only seem archived: their files have been given another time."""
        cycle_of_file: dict[tuple[str, str | None], str] = {}
        archived = []
        for cycle, result in self._finished():
            files = [(file.path, file.checksum) for file in result.inputs]
            if cycle.arrival.matches:
                cycle_of_file |= dict.fromkeys(files, cycle.cycle)
            else:
                archived.append((cycle.cycle, files))
        return {
            name: f"its input is now cycle {readable(cycle_of_file[file])}"
            for name, files in archived
            for file in files
            if file in cycle_of_file
        }

    def request(self) -> EvaluationRequest | None:
        """What to evaluate, given the results that there are. None if they are too few."""
        results = {cycle: result.result_id for cycle, result in self.results().items()}
        split = split_cycles(list(results), self.study.verify)
        if split is None or self.state is None:
            return None
        return EvaluationRequest(
            name=self.study.name,
            input_kind=self.survey.kind,
            leave_one_out=self.study.verify == LEAVE_ONE_OUT and len(results) > 1,
            cycle_results=results,
            training=split.training,
            verification=split.verification,
            left_out=self.left_out(),
            **self._requested(self.state),
        )

    def evaluation_due(self) -> EvaluationRequest | None:
        """The request, unless the outputs already answer it."""
        request = self.request()
        record = read_evaluation(self.output)
        if record and record.request == request:
            return None
        return request

    def _requested(self, state: StateDefinition) -> dict[str, Any]:
        """The keys of the request that depend on the kind of input."""
        study = self.study
        if self.survey.kind is InputKind.OBSERVATIONS:
            keys = analysis_keys(study).model_dump(mode="json")
            return {"methods": [], "sizes": [], TrialsDiagnosis.request_key: keys}
        uses_map_radius = any(registry.named(name).uses_map_radius for name in study.methods)
        return {
            "methods": scored_methods(study, state.vertical.coordinate),
            "sizes": study.sizes_for(state.members),
            "regions": list(study.resolved_regions),
            "map_radius": study.map.radius if uses_map_radius else None,
            **request_keys(study),
        }

    def _finished(self) -> list[tuple[CyclePlan, Lineage]]:
        finished = []
        for cycle in self.cycles:
            result = cycle.result
            if result:
                finished.append((cycle, result))
        return finished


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
    output.is_claimed()  # refuses a folder that is not this study's to write in
    survey = survey_input(study, output, quiet)
    if not (patient or survey.arrivals or survey.errors):
        raise nothing_matches(survey.pattern, study.input.lagged)
    if any(arrival.is_ready or arrival.stored for arrival in survey.arrivals):
        check_keys(study, survey.kind)
    state, survey = find_state(study, without_misread_results(survey, study))

    forced = {rerun.cycle: rerun.stage} if rerun else {}
    arrivals = _within_window(survey.arrivals, study.window, rerun)
    cycles = [plan_cycle(arrival, study, state, forced.get(arrival.cycle)) for arrival in arrivals]
    if rerun:
        cycles = _narrowed_to(rerun, cycles, survey)

    has_errors = bool(survey.errors) or any(cycle.arrival.error for cycle in cycles)
    if not (patient or has_errors):
        known = [arrival.cycle for arrival in survey.arrivals]
        check_split(study, [cycle.cycle for cycle in cycles], known)
    if state and survey.kind is InputKind.ENSEMBLE:
        cycles = with_headers_checked(cycles, study, state)
        cycles = with_diagnoses_checked(cycles, study, state, patient=patient)
    return Plan(study, output, survey, state, tuple(cycles))


def _within_window(
    arrivals: Sequence[Arrival], window: int | None, rerun: Rerun | None
) -> Sequence[Arrival]:
    """The latest cycles. One that is still arriving does not push an older one out yet."""
    counting = [arrival.cycle for arrival in arrivals if arrival.stored or not arrival.waiting]
    if not window or len(counting) <= window:
        return arrivals
    first = counting[-window]
    outside = [arrival.cycle for arrival in arrivals if arrival.cycle < first]
    if rerun and rerun.cycle in outside:
        raise InputError(f"Cycle {readable(rerun.cycle)} is outside the study's window. Widen it.")
    return arrivals[len(outside) :]


def _narrowed_to(rerun: Rerun, cycles: list[CyclePlan], survey: Survey) -> list[CyclePlan]:
    """Other cycles keep their work only where the scores could not be refreshed without it."""
    _check_rerun(rerun, cycles, survey)
    narrowed = []
    for cycle in cycles:
        was_reduced = not cycle.arrival.stored.keys().isdisjoint(Stage.CORRELATE.onwards)
        is_needed = was_reduced and not cycle.result
        if cycle.cycle == rerun.cycle or is_needed:
            narrowed.append(cycle)
        else:
            narrowed.append(replace(cycle, start=None))
    return narrowed


def _check_rerun(rerun: Rerun, cycles: list[CyclePlan], survey: Survey) -> None:
    by_name = {cycle.cycle: cycle for cycle in cycles}
    if rerun.cycle not in by_name:
        message = f"Cannot rerun: {unknown_cycle(rerun.cycle, by_name)}"
        if survey.errors:
            message += f" {survey.errors[0]}"
        raise InputError(message)
    cycle = by_name[rerun.cycle]
    if cycle.start:
        return
    if cycle.arrival.error:
        raise cycle.arrival.error
    reason = cycle.arrival.waiting or f"its input is gone, and a run from {rerun.stage} needs it"
    raise InputError(f"Cannot rerun {readable(rerun.cycle)}: {reason}. Supply its input first.")
