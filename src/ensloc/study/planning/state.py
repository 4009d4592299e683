"""Settle variables, levels and member count on the first cycle, and keep to them afterwards."""

from typing import Any

from ensloc.core.errors import InputError
from ensloc.readers.footprint import footprint_of
from ensloc.readers.inventory import take_inventory
from ensloc.readers.levels import settle_levels
from ensloc.readers.mask import mask_stamp
from ensloc.readers.member_files import (
    FILES_THAT_MUST_AGREE,
    describe_member_files,
    split_between_members,
)
from ensloc.study.planning.arrivals import Arrival, Survey
from ensloc.study.settings import Study
from ensloc.study.store.records import StateDefinition


def find_state(study: Study, survey: Survey) -> StateDefinition | None:
    """The stored state while it holds, or else a new one; None while no cycle can give one.

    Cycles that fail to give one get their ``error`` set.
    """
    request = _request(study)
    stored = _stored_state(survey, request)
    ready = [arrival for arrival in survey.arrivals if arrival.is_ready]
    if stored:
        # Only new input for the cycle that it was settled on can unsettle it.
        ready = [a for a in ready if a.cycle == stored.cycle and a.files != stored.files]
    for arrival in ready:
        try:
            return _settle(study, arrival, request, stored)
        except InputError as error:
            arrival.error = error
    return stored


def _request(study: Study) -> dict[str, Any]:
    reading = study.reading
    request = reading.model_dump(mode="json", exclude={"path", "members", "min_members"})
    request["levels"] = study.model_dump(mode="json", include={"levels"})["levels"]
    request["domain"] = study.domain.model_dump(mode="json", exclude_defaults=True)
    if reading.domain.mask:
        request["domain"]["mask"]["stamp"] = list(mask_stamp(reading.domain.mask, "domain.mask"))
    return request


def _stored_state(survey: Survey, request: dict[str, Any]) -> StateDefinition | None:
    for arrival in survey.arrivals:
        # The latest result first: a cycle's stages may have been run with different settings.
        for lineage in sorted(arrival.stored.values(), key=lambda each: each.made, reverse=True):
            if lineage.state.request == request:
                return lineage.state
    return None


def _settle(
    study: Study, arrival: Arrival, request: dict[str, Any], earlier: StateDefinition | None
) -> StateDefinition:
    witnesses, reading = (
        split_between_members(arrival.matches, FILES_THAT_MUST_AGREE)[0],
        study.reading,
    )
    first = take_inventory(arrival.cycle, describe_member_files(witnesses, arrival.cycle, reading))
    arrival.check_members(study, arrival.members)
    positions = footprint_of(first, reading).positions
    levels = settle_levels(study.levels, first, positions, reading)
    if earlier and levels.native and levels.are_like(earlier.levels.pressures):
        levels = earlier.levels  # mere labels, and new ones would outdate every other cycle
    return StateDefinition(
        request=request,
        cycle=arrival.cycle,
        files=arrival.files,
        variables=first.variables,
        levels=levels,
        members=arrival.members,
        columns=len(positions),
        lead=first.lead,
    )
