"""Group the levels whose masks are alike, so that they can share their pairs of columns.

One product serves all levels of two columns. But pairs drawn wherever any level has spread would
rarely hit a level that has it in few places, so such a level gets a separate draw.
"""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Booleans

_MOST_GROUPS = 6  # every two groups need a draw
# The least share of its group's columns in which a level has spread: the strictest that will do.
_FILLS = (0.7, 0.5, 0.35, 0.25, 0.15, 0.1, 0.05, 0.02, 0.01, 0)


class LevelGroup(NamedTuple):
    levels: list[int]
    columns: Booleans  # where any of the levels has spread


def group_levels(has_spread: Booleans) -> list[LevelGroup]:
    """Group the levels of ``has_spread[level, column]``. One without any is in no group."""
    attempts = (_group(has_spread, fill) for fill in _FILLS)
    return next(groups for groups in attempts if len(groups) <= _MOST_GROUPS)


def _group(has_spread: Booleans, fill: float) -> list[LevelGroup]:
    """Group them so that each level has spread in the share ``fill`` of its group's columns."""
    counts = np.count_nonzero(has_spread, axis=1)
    groups: list[LevelGroup] = []
    # Widest first, so that the level which joins a group is the one that fills it least.
    widest_first = np.argsort(-counts, kind="stable")
    for level in widest_first[: np.count_nonzero(counts)].tolist():
        for index, group in enumerate(groups):
            columns = group.columns | has_spread[level]
            if counts[level] >= fill * np.count_nonzero(columns):
                groups[index] = LevelGroup([*group.levels, level], columns)
                break
        else:
            groups.append(LevelGroup([level], has_spread[level]))
    return groups
