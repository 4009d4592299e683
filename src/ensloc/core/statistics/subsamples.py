"""Draw disjoint subsamples of an ensemble's members."""

from collections.abc import Sequence
from hashlib import sha256

import numpy as np

from ensloc.core.arrays import Integers
from ensloc.core.errors import InputError, counted

SMALLEST_SIZE = 4  # M15 divides by size − 3
USUAL_SIZE = 40


def subsample_size(size: int | None, members: int, key: str = "size") -> int:
    """Check ``size`` against the member count, or choose it. ``key`` names it in errors."""
    if members <= SMALLEST_SIZE:
        raise InputError(
            f"The ensemble has {counted(members, 'member')}, but {key} must be at least "
            f"{SMALLEST_SIZE} and below the member count. Supply at least {SMALLEST_SIZE + 1}."
        )
    if not isinstance(size, int | np.integer | None):
        raise InputError(f"{key} is {size!r}, but it must be a whole number.")
    chosen = min(USUAL_SIZE, members // 2) if size is None else size
    if not SMALLEST_SIZE <= chosen < members:
        verb = "defaults to" if size is None else "is"
        raise InputError(
            f"{key} {verb} {chosen}, but it must be at least "
            f"{SMALLEST_SIZE} and below the ensemble's {members} members. "
            f"Set {key} between {SMALLEST_SIZE} and {members - 1}."
        )
    return int(chosen)


def shuffle_members(labels: Sequence[object], *, seed: int, cycle: str) -> Integers:
    """Positions of the members in the order drawn; each run of ``size`` is one subsample.

    Members are ranked by a hash of seed, cycle and label, so the draw depends on nothing else:
    neither on their order nor on the version of a random number generator.
    """
    ranks = [sha256(f"{seed}/{cycle}/{label}".encode()).digest() for label in labels]
    return np.array(sorted(range(len(ranks)), key=ranks.__getitem__))


def split_subsamples(order: Integers, size: int) -> Integers:
    """Arrange shuffled members as ``[subsample, slot]``, without those left over."""
    subsamples = len(order) // size
    return order[: subsamples * size].reshape(subsamples, size)
