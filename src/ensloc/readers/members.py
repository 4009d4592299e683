"""Find the members that are empty or identical, which only their values can tell."""

from collections import defaultdict
from itertools import compress

import numpy as np

from ensloc.core.arrays import Booleans
from ensloc.core.errors import InputError
from ensloc.readers.inventory import Inventory
from ensloc.readers.patterns import MemberLabel


def empty_members(
    inventory: Inventory, has_values: Booleans, minimum: int | None
) -> list[MemberLabel]:
    """The members that lack a variable everywhere, which would take it out of every column.

    They are refused unless ``minimum`` members remain. ``has_values`` is ``[member, variable]``.
    """
    is_whole = np.asarray(has_values.all(axis=1))
    remaining = is_whole.sum()
    if is_whole.all() or (minimum and remaining >= minimum):
        return list(compress(inventory.members, ~is_whole))
    member_index, variable_index = np.argwhere(~has_values)[0]
    member = inventory.members[member_index]
    variable = list(inventory.variables)[variable_index]
    path = next(group.path for group in inventory.member_files if member in group.members)
    remedy = f"Replace the file, or leave {variable} out of input.variables"
    if remaining:
        remedy += f", or set input.min_members: {remaining} to go on without"
    raise InputError(
        f"{path}: {variable} of member {member} is missing everywhere on the study's levels. "
        f"{remedy}."
    )


def identical_members(checksums: dict[MemberLabel, bytes]) -> list[list[MemberLabel]]:
    """The groups of members that have the same values."""
    groups = defaultdict(list)
    for member, checksum in checksums.items():
        groups[checksum].append(member)
    return [group for group in groups.values() if len(group) > 1]
