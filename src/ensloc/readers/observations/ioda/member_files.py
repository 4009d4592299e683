"""EnsHofX writes a file for each member. Those with the same observations make one table."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from xxhash import xxh3_128_digest

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.readers.observations.ioda import NO_MEMBERS
from ensloc.readers.observations.table import ObservationTable, Verdict


def with_members_stacked(
    files: Iterable[tuple[Path, ObservationTable]],
) -> list[tuple[Path, ObservationTable]]:
    """Other tables pass as they are. What one member's run rejected is rejected.

    Tables that were read without members are put together too, or each observation would count
    once for every member.
    """
    tables: list[tuple[Path, ObservationTable]] = []
    stacks: dict[bytes, tuple[int, list[Floats]]] = {}  # a place in `tables`, and the priors
    for path, table in files:
        if table.file_format != "ioda" or table.members > 1:
            tables.append((path, table))
            continue
        digest = xxh3_128_digest(np.array([table.value, table.latitude, table.longitude]).data)
        place, priors = stacks.setdefault(digest, (len(tables), []))
        if not priors:
            tables.append((path, table))
        priors.append(table.prior)
        verdict = tables[place][1].verdict
        is_stricter = np.isin(verdict, (Verdict.ACCEPTED, Verdict.PASSIVE))
        is_stricter &= ~table.accepted
        verdict[is_stricter] = table.verdict[is_stricter]

    for place, priors in stacks.values():
        path, table = tables[place]
        if len(priors) == 1 and table.members:
            raise InputError(f"{path}: {NO_MEMBERS}")
        tables[place] = path, replace(table, prior=np.hstack(priors))
        priors.clear()
    return tables
