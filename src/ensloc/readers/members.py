"""What only the values tell of a cycle's members."""

from collections import defaultdict

import numpy as np

from ensloc.core.arrays import Booleans
from ensloc.core.errors import InputError
from ensloc.readers.inventory import Inventory
from ensloc.readers.member_files import MemberLabel


def empty_members(
    inventory: Inventory, has_values: Booleans, minimum: int | None
) -> list[MemberLabel]:
    """Those that lack a variable everywhere, which would take it out of every column.

    They are refused unless ``minimum`` members remain. ``has_values`` is ``[member, variable]``.
    """
    members, is_whole = inventory.members, np.asarray(has_values.all(axis=1))
    if is_whole.all() or (minimum and is_whole.sum() >= minimum):
        return [member for member, whole in zip(members, is_whole, strict=True) if not whole]
    row, variable = np.argwhere(~has_values)[0]
    label = list(inventory.variables)[variable]
    path = next(source.path for source in inventory.member_files if members[row] in source.members)
    go_on = f", or set input.min_members: {is_whole.sum()} to go on without" * bool(is_whole.any())
    raise InputError(
        f"{path}: {label} of member {members[row]} is missing everywhere on the study's levels. "
        f"Replace the file, or leave {label} out of input.variables{go_on}."
    )


def identical_members(checksums: dict[MemberLabel, bytes]) -> list[list[MemberLabel]]:
    """The groups of members that have the same values."""
    groups = defaultdict(list)
    for member, checksum in checksums.items():
        groups[checksum].append(member)
    return [group for group in groups.values() if len(group) > 1]
