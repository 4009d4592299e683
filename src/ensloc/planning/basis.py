"""Settle variables, levels and member count on the first cycle, and keep to them afterwards."""

from typing import Any

from ensloc.errors import InputError
from ensloc.planning.arrivals import Arrival, Survey
from ensloc.readers.header import read_headers
from ensloc.readers.inventory import take_inventory
from ensloc.readers.levels import settle_levels
from ensloc.store.records import Basis
from ensloc.study.settings import Study

_WITNESSES = 50  # files that must agree, so that one odd member cannot set the rule for all cycles


def find_basis(study: Study, survey: Survey) -> Basis | None:
    """The stored basis while it holds, or else a new one; None while no cycle can give one.

    Cycles that fail to give one get their ``error`` set.
    """
    request = study.input.model_dump(mode="json", exclude={"path", "members"})
    request["levels"] = study.model_dump(mode="json", include={"levels"})["levels"]
    stored = _stored_basis(survey, request)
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


def _stored_basis(survey: Survey, request: dict[str, Any]) -> Basis | None:
    for arrival in survey.arrivals:
        # The latest result first: a cycle's stages may have been run with different settings.
        for lineage in sorted(arrival.stored.values(), key=lambda each: each.made, reverse=True):
            if lineage.basis.request == request:
                return lineage.basis
    return None


def _settle(
    study: Study, arrival: Arrival, request: dict[str, Any], earlier: Basis | None
) -> Basis:
    headers = read_headers(arrival.matches[:_WITNESSES], study.input)
    first = take_inventory(arrival.cycle, headers)
    arrival.check_size(study.sampling.size)
    levels = settle_levels(study.levels, first, study.input)
    if earlier and levels.native and len(levels.pressures) == len(earlier.levels.pressures):
        levels = earlier.levels  # mere labels, and new ones would outdate every other cycle
    return Basis(
        request=request,
        cycle=arrival.cycle,
        files=arrival.files,
        variables=first.variables,
        levels=levels,
        members=arrival.members,
    )
