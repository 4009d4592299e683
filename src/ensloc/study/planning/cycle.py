"""Which of one cycle's stages are done, and why the others are not."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from ensloc.core.errors import InputError, listed
from ensloc.readers.files import FileStamp, stamp_of
from ensloc.readers.patterns import MatchedFile
from ensloc.study.planning.arrivals import Arrival
from ensloc.study.planning.keys import (
    Keys,
    changed_keys,
    changed_settings,
    reads_ensemble,
    stage_keys,
)
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import InputFile, Lineage, StateDefinition

# The stored results that each stage reads.
_NEEDS = {
    Stage.INGEST: [],
    Stage.INTERPOLATE: [Stage.INGEST],
    Stage.SUBSAMPLE: [Stage.INTERPOLATE],
    Stage.CORRELATE: [Stage.INTERPOLATE, Stage.SUBSAMPLE],
    Stage.DIAGNOSE: [Stage.CORRELATE],
}
_NEEDS_IN_3D = _NEEDS | {Stage.DIAGNOSE: [Stage.INTERPOLATE, Stage.CORRELATE]}


@dataclass
class CyclePlan:
    arrival: Arrival
    keys: Keys = field(default_factory=dict)
    outdated: dict[Stage, str] = field(default_factory=dict)  # the stages not done, and why
    start: Stage | None = None  # the first stage to run

    @property
    def cycle(self) -> str:
        return self.arrival.cycle

    @property
    def result(self) -> Lineage | None:
        """The finished result, if it fits the study's settings. Its input may have changed."""
        stored = self.arrival.stored
        statistics, diagnosis = stored.get(Stage.CORRELATE), stored.get(Stage.DIAGNOSE)
        if not (self.keys and statistics and diagnosis) or changed_settings(diagnosis, self.keys):
            return None
        return diagnosis if diagnosis.stages[Stage.CORRELATE].id == statistics.result_id else None

    @property
    def why_left_out(self) -> str:
        if self.arrival.error:
            return "it failed; `ensloc status` says why"
        if self.arrival.waiting:
            return f"it is waiting: {self.arrival.waiting}"
        reason = self.outdated.get(Stage.DIAGNOSE, "it has not been computed")
        return reason if self.arrival.matches else f"{reason}, and its input is gone"

    def start_for(self, forced: Stage | None) -> Stage | None:
        """The first stage to run. None if all is done, or if it takes input that is not there."""
        # Results before the last one that is done may be gone, as long as nothing needs them.
        done = [stage for stage in Stage if stage not in self.outdated]
        to_run = done[-1].onwards[1:] if done else list(Stage)
        stage = next((stage for stage in Stage if stage is forced or stage in to_run), None)
        needs = _NEEDS_IN_3D if reads_ensemble(self.keys[Stage.DIAGNOSE]) else _NEEDS
        while stage and (missing := [need for need in needs[stage] if need in self.outdated]):
            stage = missing[0]
        reads_input = stage in (Stage.INGEST, Stage.INTERPOLATE)
        return None if reads_input and not self.arrival.is_ready else stage


def plan_cycle(
    arrival: Arrival, study: Study, state: StateDefinition | None, forced: Stage | None
) -> CyclePlan:
    """``forced`` is a stage to run even if it is done."""
    if state is None:
        why = "levels or input changed" if arrival.stored else "it has not been computed"
        return CyclePlan(arrival, outdated=dict.fromkeys(Stage, why))
    plan = CyclePlan(arrival, stage_keys(study, state, _files(arrival)))
    for stage in Stage:
        if stage in arrival.stored and not arrival.store.is_intact(stage):
            del arrival.stored[stage]
            plan.outdated[stage] = f"{arrival.store.path(stage).name} is damaged"
        elif reason := _why_outdated(plan, stage):
            plan.outdated[stage] = reason
    if Stage.DIAGNOSE not in plan.outdated and (reason := _changed_truth(arrival, study)):
        plan.outdated[Stage.DIAGNOSE] = reason
    plan.start = plan.start_for(forced)
    if plan.start and (error := _foreseen_error(plan, study, state, forced)):
        arrival.error, plan.start = error, None
    return plan


def input_files(arrival: Arrival) -> list[InputFile]:
    return [input_file(*each) for each in zip(arrival.matches, arrival.stamps, strict=True)]


def input_file(match: MatchedFile, stamp: FileStamp) -> InputFile:
    modified = datetime.fromtimestamp(stamp.modified_ns / 1e9, UTC)
    return InputFile(path=str(match.path), name=match.name, size=stamp.size, modified=modified)


def _changed_truth(arrival: Arrival, study: Study) -> str | None:
    """A truth that has been archived away outdates nothing."""
    for file in arrival.stored[Stage.DIAGNOSE].truth if study.input.truth else ():
        if (path := study.resolve(file.name)).exists():
            now = input_file(MatchedFile(path, file.name), stamp_of(path))
            if (now.size, now.modified) != (file.size, file.modified):
                return f"the truth changed: {file.name}"
    return None


def _files(arrival: Arrival) -> str:
    """Without usable input, the files that were read last stand in for it."""
    if arrival.is_ready or not arrival.furthest:
        return arrival.files
    return str(arrival.furthest.stages[Stage.INGEST].key["files"])


def _why_outdated(plan: CyclePlan, stage: Stage) -> str | None:
    stored = plan.arrival.stored
    if stage not in stored:
        return "it has not been computed"
    if stage is Stage.DIAGNOSE and Stage.CORRELATE in plan.outdated:
        return plan.outdated[Stage.CORRELATE]  # unlike the ensemble, the statistics must stay
    lineage = stored[stage]
    if changed := changed_keys(lineage, plan.keys):
        if changed[0] == "files":
            return _changed_files(lineage, plan.arrival)
        return (
            "ensloc's algorithm changed" if changed[0] == "algorithm" else f"{changed[0]} changed"
        )
    for earlier in stage.before:
        if earlier not in plan.outdated and stored[earlier].result_id != lineage.stages[earlier].id:
            return f"{earlier} has been run again"
    return None


def _changed_files(lineage: Lineage, arrival: Arrival) -> str:
    then, now = (
        {(file.name, file.size, file.modified) for file in files}
        for files in (lineage.inputs, input_files(arrival) if arrival.is_ready else [])
    )
    return f"input changed: {listed(sorted({name for name, *_ in then ^ now}), most=3)}"


def _foreseen_error(
    plan: CyclePlan, study: Study, state: StateDefinition, forced: Stage | None
) -> InputError | None:
    attempt = plan.arrival.store.last_attempt()
    if (
        attempt
        and attempt.hopeless
        and (attempt.keys, attempt.state, attempt.min_members)
        == (plan.keys, state, study.input.min_members)
        and not forced
    ):
        return InputError(attempt.error)
    try:
        if plan.arrival.is_ready:
            plan.arrival.check_members(study, state.members)
    except InputError as error:
        return error
    return None
