"""Put the files of one cycle together as an ensemble, and check that they agree."""

from collections.abc import Sequence
from math import prod
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from ensloc.cycles import UNDATED, cycle_name, readable
from ensloc.errors import InputError, listed
from ensloc.readers.contents import Grid
from ensloc.readers.files import Stamp
from ensloc.readers.header import Header, Variable
from ensloc.readers.patterns import member_label
from ensloc.readers.units import plain_units

Label = int | str


class Source(BaseModel):
    """The part of a cycle that lies in one file."""

    path: Path
    stamp: Stamp
    selection: dict[str, int]  # of the cycle's time
    members: list[Label]  # in the file's order


class Inventory(BaseModel):
    """All that is known of a cycle before its values are read."""

    cycle: str
    sources: list[Source]
    variables: dict[str, Variable]
    grid: Grid

    @property
    def members(self) -> list[Label]:
        """The labels in ascending order, which is the order of the member axis."""
        return sorted(label for source in self.sources for label in source.members)

    @property
    def columns(self) -> int:
        return prod(self.grid.horizontal.values())

    def column_bytes(self, levels: int) -> int:
        """The size of one member's column on so many levels."""
        return levels * sum(np.dtype(each.dtype).itemsize for each in self.variables.values())


def take_inventory(cycle: str, headers: Sequence[Header]) -> Inventory:
    """Label the members, and refuse files that do not belong to one ensemble."""
    first = headers[0]
    for header in headers[1:]:
        if difference := _difference(header, first, cycle):
            raise InputError(
                f"{header.match.path} does not fit {first.match.path}: {difference}. "
                "Replace one of them, or narrow input.path to the members of one ensemble."
            )
    sources = [
        Source(path=h.match.path, stamp=h.stamp, selection=h.steps[cycle].selection, members=labels)
        for h, labels in zip(headers, _member_labels(headers), strict=True)
    ]
    _refuse_duplicates(cycle, sources)
    variables = {
        label: variable._replace(dtype=max(header.variables[label].dtype for header in headers))
        for label, variable in first.variables.items()
    }
    return Inventory(cycle=cycle, sources=sources, variables=variables, grid=first.grid)


def variables_difference(these: dict[str, Variable], those: dict[str, Variable]) -> str | None:
    """How one set of variables differs from another, if it does."""
    if set(these) != set(those):
        return f"its variables are {listed(these)}, not {listed(those)}"
    for label, variable in these.items():
        if variable.name.lower() != those[label].name.lower():
            return f"its {label} is {variable.name!r}, not {those[label].name!r}"
        if plain_units(variable.units) != plain_units(those[label].units):
            return f"its {label} is in {variable.units!r}, not {those[label].units!r}"
    return None


def _difference(this: Header, that: Header, cycle: str) -> str | None:
    mine, theirs = this.grid, that.grid
    if mine.horizontal != theirs.horizontal:
        return f"its grid is {mine.shape}, not {theirs.shape}"
    if mine.coordinates != theirs.coordinates:
        return "its grid has other coordinates"
    if (mine.levels, mine.vertical) != (theirs.levels, theirs.vertical):
        return f"its grid has {mine.levels} {mine.vertical}, not {theirs.levels} {theirs.vertical}"
    if mine.pressures != theirs.pressures:
        return "its grid has other pressure levels"
    times = [readable(cycle_name(time)) for h in (this, that) if (time := h.steps[cycle].valid)]
    if len(set(times)) > 1:
        return f"it is valid at {times[0]}, not {times[1]}"
    if cycle == UNDATED and len(raw := {h.steps[cycle].undecoded for h in (this, that)}) > 1:
        return f"their times differ ({listed(sorted(raw))}), and are not CF dates to make cycles of"
    return variables_difference(this.variables, that.variables)


def _member_labels(headers: Sequence[Header]) -> list[list[Label]]:
    """From ``{member}`` in the path, or else the file's own labels, or else its name."""
    wildcards = zip(*(header.match.wildcards for header in headers), strict=True)
    varying = [texts for texts in wildcards if len(set(texts)) > 1]
    labels: list[list[Label]] = []
    for index, header in enumerate(headers):
        name = "_".join(texts[index] for texts in varying)
        if header.match.member is not None:
            labels.append([member_label(header.match.member)])
        elif header.members is not None:
            labels.append(header.members)
        elif name and header.member_count == 1:
            labels.append([member_label(name)])
        else:
            labels.append([f"{name}:{i}" if name else i for i in range(header.member_count)])
    if any(isinstance(label, str) for own in labels for label in own):
        return [[str(label) for label in own] for own in labels]
    return labels


def _refuse_duplicates(cycle: str, sources: Sequence[Source]) -> None:
    seen: dict[Label, Path] = {}
    for source in sources:
        for label in source.members:
            if label in seen:
                where = listed(dict.fromkeys([seen[label], source.path]))
                raise InputError(
                    f"Member {label} of cycle {readable(cycle)} comes twice, in {where}. Remove "
                    "one, or put {member} or {cycle} in input.path to tell them apart."
                )
            seen[label] = source.path
