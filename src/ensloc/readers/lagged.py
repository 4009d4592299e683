"""Time-lagged ensembles: forecasts from several starts that are valid at one time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta

from ensloc.core.cycles import cycle_name, readable
from ensloc.core.durations import duration_text
from ensloc.core.errors import InputError
from ensloc.readers.header import Header

MOST_STARTS = 8  # that are looked at, to tell a time-lagged ensemble from a series of cycles


def by_lead(headers: Sequence[Header], cycle: str) -> list[list[Header]]:
    """For each lead time of a pooled cycle, its files as if they held nothing else."""
    found: dict[timedelta | None, list[Header]] = defaultdict(list)
    for header in headers:
        for step in header.steps.get(cycle, []):
            alone = replace(header, steps={cycle: [step]})
            if step.members is not None and header.members is not None:
                labels = [header.members[position] for position in step.members]
                alone = replace(alone, members=labels, member_count=len(labels))
            found[step.lead].append(alone)
    return [found[lead] for lead in sorted(found, key=lambda lead: lead or timedelta())]


def leads_to_pool(headers: Iterable[Header]) -> list[timedelta]:
    """Those of the best-covered time, if the starts have no lead time in common. Else none."""
    by_start: dict[str, set[timedelta]] = defaultdict(set)
    by_valid_time: dict[str, set[timedelta]] = defaultdict(set)
    for header in headers:
        for start, steps in header.steps.items():
            for step in steps:
                lead = step.lead_since(header.match.cycle)
                if lead is not None and step.valid:
                    by_start[start].add(lead)
                    by_valid_time[cycle_name(step.valid)].add(lead)
    if len(by_start) < 2 or set.intersection(*by_start.values()):
        return []
    leads = max(by_valid_time.values(), key=len)
    return sorted(leads) if len(leads) > 1 else []


def leads_as_key(leads: Iterable[timedelta]) -> str:
    """Such as ``[3h, 6h]``."""
    return f"[{', '.join(map(duration_text, leads))}]"


def not_pooled(starts: Iterable[str], leads: Sequence[timedelta]) -> InputError:
    first, second, *_ = map(readable, starts)
    return InputError(
        f"The forecasts from {first} and {second} have different lead times, as those of a "
        "time-lagged ensemble do. To pool the members that are valid at one time, set "
        f"input.lagged: {leads_as_key(leads)}."
    )
