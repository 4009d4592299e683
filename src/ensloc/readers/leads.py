"""Choose the lead time among the files that share their members."""

from collections.abc import Sequence
from datetime import timedelta

from ensloc.core.durations import duration_text
from ensloc.core.errors import InputError, listed
from ensloc.readers.contents import TimeStep
from ensloc.readers.header import Header


def leads_in(headers: Sequence[Header], cycle: str) -> list[timedelta]:
    """The lead times that any of the files has for the cycle, in ascending order."""
    leads = {lead for header in headers for lead in _leads_of_steps(header, cycle)}
    return sorted(lead for lead in leads if lead is not None)


def _leads_of_steps(header: Header, cycle: str) -> list[timedelta | None]:
    return [step.lead_since(header.match.cycle) for step in header.steps[cycle]]


def at_lead(
    headers: Sequence[Header], cycle: str, wanted: timedelta | None
) -> list[tuple[Header, TimeStep]]:
    """The files that have the lead time, or tell no time at all, each with its step."""
    for header in headers:
        if len(set(_leads_of_steps(header, cycle))) < len(header.steps[cycle]):
            raise InputError(
                f"{header.match.path}: it holds the same time more than once. "
                "Remove the repeated steps."
            )
    steps = [(header, step) for header in headers for step in header.steps[cycle]]
    leads = leads_in(headers, cycle)
    if not leads or (len(leads) == 1 and wanted is None):
        return steps
    files = listed((header.match.path for header in headers), most=3)
    choices = listed(map(duration_text, leads))
    if wanted is None:
        raise InputError(
            f"{files}: there are several lead times. Set input.lead to one of {choices}."
        )
    if wanted not in leads:
        raise InputError(
            f"{files}: there is no lead time of {duration_text(wanted)}. Set input.lead to one "
            f"of {choices}, or give input.path the files that have it."
        )
    return [
        (header, step)
        for header, step in steps
        if step.lead_since(header.match.cycle) in (wanted, None)
    ]
