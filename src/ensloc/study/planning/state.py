"""Settle variables, levels and member count on the first cycle, and keep to them afterwards."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ensloc.core.errors import InputError
from ensloc.readers.footprint import footprint_of
from ensloc.readers.inventory import (
    Inventory,
    lead_difference,
    take_inventory,
    variables_difference,
)
from ensloc.readers.levels import StudyLevels, settle_levels
from ensloc.readers.mask import mask_stamp
from ensloc.readers.member_files import (
    FILES_THAT_MUST_AGREE,
    DescribedFiles,
    describe_member_files,
    split_between_members,
)
from ensloc.readers.plausibility import check_plausible
from ensloc.study.diagnoses.registry import diagnoses_of
from ensloc.study.observations.planning import state_of_observations
from ensloc.study.planning.arrivals import Arrival, Survey
from ensloc.study.planning.misreads import MISREAD
from ensloc.study.settings import Study
from ensloc.study.stage_names import InputKind
from ensloc.study.store.records import StateDefinition


def find_state(study: Study, survey: Survey) -> tuple[StateDefinition | None, Survey]:
    """The stored state definition while it holds, or else a new one.

    It is None while no cycle can give one. In the survey that comes back, each cycle that failed
    to give one has its error.
    """
    if survey.kind is InputKind.OBSERVATIONS:
        return state_of_observations(), survey
    request = _request(study)
    state = _stored_state(survey, request)
    arrivals = list(survey.arrivals)
    for index, arrival in enumerate(survey.arrivals):
        if _may_settle(arrival, state):
            try:
                state = _settle(study, arrival, request, state)
                state.replaces_misread = any(
                    other.discarded == MISREAD for other in survey.arrivals
                )
                break
            except InputError as error:
                arrivals[index] = replace(arrival, error=error)
    return state, replace(survey, arrivals=tuple(arrivals))


def checked_inventory(
    cycle: str, files: Sequence[DescribedFiles], state: StateDefinition
) -> Inventory:
    """The cycle's inventory, with the study's variables and no others."""
    inventory = take_inventory(cycle, files)
    present = inventory.variables
    inventory.variables = {label: present[label] for label in state.variables if label in present}
    if difference := _difference(inventory, state):
        raise InputError(
            f"{inventory.path} does not fit the study's first cycle: {difference}. "
            "Replace it, or set input and levels to what all cycles have."
        )
    return inventory


def _difference(inventory: Inventory, state: StateDefinition) -> str | None:
    if difference := inventory.grid.coordinate_difference(state.vertical.coordinate):
        return difference
    if state.levels.native and inventory.grid.levels != len(state.vertical):
        return f"it has {inventory.grid.levels} levels, not {len(state.vertical)}"
    if difference := variables_difference(inventory.variables, state.variables):
        return difference
    return lead_difference(inventory.lead, state.lead)


def _request(study: Study) -> dict[str, Any]:
    """The study's keys that shape the state definition."""
    reading = study.reading
    irrelevant = {"path", "members", "min_members", "keeps_native_levels", "check_values"}
    request = reading.model_dump(mode="json", exclude=irrelevant)
    for key in ("vertical", "lagged"):  # results from before these must still answer the request
        if request[key] is None:
            del request[key]
    request["levels"] = study.model_dump(mode="json", include={"levels"})["levels"]
    request["domain"] = study.domain.model_dump(mode="json", exclude_defaults=True)
    if reading.domain.mask:
        request["domain"]["mask"]["stamp"] = list(mask_stamp(reading.domain.mask, "domain.mask"))
    return request


def _stored_state(survey: Survey, request: dict[str, Any]) -> StateDefinition | None:
    for arrival in survey.arrivals:
        # A cycle's stages may have been run with different settings.
        latest_first = sorted(arrival.stored.values(), key=lambda stored: stored.made, reverse=True)
        for lineage in latest_first:
            if lineage.state.request == request:
                return lineage.state
    return None


def _may_settle(arrival: Arrival, stored: StateDefinition | None) -> bool:
    if not arrival.is_ready:
        return False
    if stored is None:
        return True
    # Only new input for the cycle that it was settled on can unsettle it.
    return arrival.cycle == stored.cycle and arrival.digest != stored.files


def _settle(
    study: Study, arrival: Arrival, request: dict[str, Any], earlier: StateDefinition | None
) -> StateDefinition:
    reading = study.reading
    witnesses = split_between_members(arrival.matches, FILES_THAT_MUST_AGREE)[0]
    inventory = take_inventory(
        arrival.cycle, describe_member_files(witnesses, arrival.cycle, reading)
    )
    arrival.check_members(study, arrival.members)
    positions = footprint_of(inventory, reading).positions
    check_plausible(inventory, positions, reading)
    levels = settle_levels(study.levels, inventory, positions, reading)
    is_same_coordinate = earlier and earlier.levels.coordinate == levels.coordinate
    if (
        earlier
        and is_same_coordinate
        and levels.native
        and levels.are_like(earlier.levels.pressures)
    ):
        levels = earlier.levels  # mere labels, and new ones would outdate every other cycle
    if len(inventory.variables) * len(levels.vertical) == 1 and not diagnoses_of(study):
        raise _one_point(inventory, levels)
    return StateDefinition(
        request=request,
        cycle=arrival.cycle,
        files=arrival.digest,
        variables=inventory.variables,
        levels=levels,
        members=arrival.members,
        columns=len(positions),
        lead=inventory.lead,
    )


def _one_point(inventory: Inventory, levels: StudyLevels) -> InputError:
    (label,) = inventory.variables
    remedy = "Give input.path and input.variables more levels or variables, or add `m15: {}`"
    if inventory.grid.levels > 1:
        remedy = f"Set levels: native for all its {inventory.grid.levels} levels, or list several"
    return InputError(
        f"{inventory.path}: a column has only one point, {label} at {levels.vertical.in_words()}, "
        f"so there is nothing to correlate. {remedy}."
    )
