"""Read a cycle's observation files, and refuse those on which no trial could run."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ensloc.core.cycles import UNDATED
from ensloc.core.errors import InputError, counted, listed
from ensloc.core.geography import Box
from ensloc.readers.observations import ObservationTable, Verdict, read_observations
from ensloc.study.observations.census import is_usable
from ensloc.study.observations.cycles import check_one_cycle
from ensloc.verification.trials.design import FEWEST_PRIOR_MEMBERS

FORMAT_TITLES = {
    "dart": "DART's observation sequence",
    "ioda": "JEDI's IODA",
    "table": "the plain table",
}


def read_cycle(cycle: str, paths: Sequence[Path], domain: Box) -> ObservationTable:
    """The observations within the domain, rejected ones too."""
    if cycle == UNDATED:
        check_one_cycle(paths)
    table = read_observations(paths)
    files = listed(paths, most=3)
    if not table.accepted.any():
        found = f"It has {verdicts_in_words(table.rejected) or 'none at all'}"
        raise InputError(f"{files}: no observation was assimilated. {found}. Leave it out.")
    if table.members < FEWEST_PRIOR_MEMBERS:
        remedy = "Give the H(x) of all members."
        if table.file_format == "dart":
            remedy = "Set num_output_obs_members in &filter_nml to ens_size."
        raise InputError(
            f"{files}: the trials need {FEWEST_PRIOR_MEMBERS} members, and it has "
            f"{counted(table.members, 'member')}. {remedy}"
        )
    if not np.ptp(table.prior, axis=1)[is_usable(table)].any():
        raise InputError(f"{files}: all members have the same H(x). Give each member's own.")

    if domain.latitude or domain.longitude:
        table = table.rows(domain.contains(table.latitude, table.longitude))
        if not table.accepted.any():
            raise InputError(f"{files}: no assimilated observation is within domain. Widen it.")
    return table


def verdicts_in_words(counts: Mapping[Verdict, int]) -> str:
    """Such as ``729 accepted, 12 too far from the prior``."""
    return ", ".join(f"{count:,} {verdict.in_words}" for verdict, count in counts.items())
