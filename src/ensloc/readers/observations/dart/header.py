"""The header of an observation sequence, and which of its copies and flags matter."""

import re
from dataclasses import dataclass

from ensloc.core.errors import InputError, listed

SIGNATURE = b"obs_sequence"
TYPE_LIST_TITLES = (b"obs_type_definitions", b"obs_kind_definitions")


@dataclass(frozen=True)
class SequenceHeader:
    type_names: dict[int, str]
    copies: list[str]  # the names of an observation's values
    flags: list[str]  # and of its quality flags, which follow them
    count: int
    first: int  # of the list that links the observations in time, counting from 1

    @property
    def values(self) -> int:
        """Of each observation."""
        return len(self.copies) + len(self.flags)

    def member_copies(self) -> list[int]:
        members = [
            index
            for index, name in enumerate(self.copies)
            if re.fullmatch(r"prior ensemble member\s*\d+", name)
        ]
        if not members:
            is_output = any(name.startswith("prior ensemble") for name in self.copies)
            found = "only their mean and spread" if is_output else "since filter did not write it"
            raise InputError(
                f"it has no members, {found}. Set num_output_obs_members in &filter_nml to "
                "ens_size, run filter, and give its obs_seq.final."
            )
        return members

    def value_copy(self, *, is_needed: bool) -> int | None:
        """The first with 'observation' in its name, as in DART's filter."""
        for index, name in enumerate(self.copies):
            if "observation" in name.lower():
                return index
        if is_needed:
            raise InputError(
                f"none of its copies is the observation: they are {listed(self.copies, most=5)}. "
                "Give the obs_seq.final that filter wrote."
            )
        return None

    def flag(self) -> tuple[int | None, bool]:
        """DART's own flag, or else that which came with the data; and whether it is DART's."""
        for index, name in enumerate(self.flags):
            if "DART quality control" in name:
                return len(self.copies) + index, True
        return len(self.copies) if self.flags else None, False


def decoded(name: bytes) -> str:
    return name.decode("ascii", errors="replace").strip(" \t\r\n\0\"'")
