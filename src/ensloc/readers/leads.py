"""Choose the lead time among the files that share their members."""

from collections.abc import Sequence
from datetime import timedelta

from ensloc.core.cycles import cycle_fields
from ensloc.core.durations import duration_text
from ensloc.core.errors import InputError, listed
from ensloc.readers.contents import TimeStep
from ensloc.readers.header import Header


def lead_of(step: TimeStep, in_path: str | None) -> timedelta | None:
    """As the file gives it, or else counted from the time in its path."""
    if step.lead is not None or step.valid is None or not in_path:
        return step.lead
    start = dict(
        zip(("year", "month", "day", "hour", "minute"), cycle_fields(in_path), strict=True)
    )
    return timedelta(seconds=(step.valid - step.valid.replace(**start)).total_seconds())


def leads_in(headers: Sequence[Header], cycle: str) -> list[timedelta]:
    leads = {lead_of(step, h.match.cycle) for h in headers for step in h.steps[cycle]}
    return sorted(lead for lead in leads if lead is not None)


def at_lead(
    headers: Sequence[Header], cycle: str, wanted: timedelta | None
) -> list[tuple[Header, TimeStep]]:
    """The files that have the lead time, or tell no time at all, each with its step."""
    for header in headers:
        own = [lead_of(step, header.match.cycle) for step in header.steps[cycle]]
        if len(set(own)) < len(own):
            raise InputError(
                f"{header.match.path}: it holds the same time more than once. "
                "Remove the repeated steps."
            )
    pairs = [(header, step) for header in headers for step in header.steps[cycle]]
    leads = leads_in(headers, cycle)
    if not leads or (len(leads) == 1 and wanted is None):
        return pairs
    files, choices = listed((h.match.path for h in headers), 3), listed(map(duration_text, leads))
    if wanted is None:
        raise InputError(
            f"{files}: there are several lead times. Set input.lead to one of {choices}."
        )
    if wanted not in leads:
        raise InputError(
            f"{files}: there is no lead time of {duration_text(wanted)}. Set input.lead to one "
            f"of {choices}, or give input.path the files that have it."
        )
    return [(h, step) for h, step in pairs if lead_of(step, h.match.cycle) in (wanted, None)]
