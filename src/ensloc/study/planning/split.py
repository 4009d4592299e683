"""Which cycles train the methods, and which verify them."""

from collections.abc import Sequence
from typing import NamedTuple

from ensloc.core.errors import InputError, counted, unknown_cycle
from ensloc.study.settings import Study, Verify

_CYCLES_PER_VERIFICATION_CYCLE = 5


class Split(NamedTuple):
    training: list[str]
    verification: list[str]


def default_verification_count(cycles: int) -> int:
    """How many of the latest cycles verify, if the study does not say."""
    return max(1, cycles // _CYCLES_PER_VERIFICATION_CYCLE)


def split_cycles(cycles: list[str], verify: Verify) -> Split | None:
    """The training and the verification cycles, or None if either side would be empty.

    One cycle alone is on both sides, and so are all if each is left out in turn.
    """
    if not cycles:
        return None
    if len(cycles) == 1 or isinstance(verify, str):
        return Split(cycles, cycles)
    if isinstance(verify, tuple):
        verification = [cycle for cycle in cycles if cycle in verify]
    else:
        count = verify or default_verification_count(len(cycles))
        verification = cycles[-count:]
    training = [cycle for cycle in cycles if cycle not in verification]
    if not (training and verification):
        return None
    return Split(training, verification)


def check_split(study: Study, cycles: list[str], known: Sequence[str]) -> None:
    """Refuse a ``verify`` that cannot split the cycles. ``known`` ignores the window."""
    if isinstance(study.verify, tuple):
        for cycle in study.verify:
            if cycle not in known:
                raise InputError(f"{study.file}: in verify, {unknown_cycle(cycle, known)}")
    if split_cycles(cycles, study.verify) is None:
        raise InputError(
            f"{study.file}: verify must leave at least one of the study's "
            f"{counted(len(cycles), 'cycle')} for training and take one for verification. "
            f"Set verify between 1 and {len(cycles) - 1}."
        )
