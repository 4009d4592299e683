"""Put the sources of one cycle together as an ensemble, and check that they agree."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from ensloc.core.cycles import UNDATED, cycle_name, readable
from ensloc.core.durations import duration_text
from ensloc.core.errors import InputError, listed
from ensloc.readers.contents import Grid
from ensloc.readers.header import VariableDescription
from ensloc.readers.member_files import DescribedFiles, MemberFiles, MemberLabel, twice
from ensloc.readers.patterns import member_label, names_a_statistic
from ensloc.readers.units import plain_units


class Inventory(BaseModel):
    """All that is known of a cycle before its values are read."""

    model_config = ConfigDict(populate_by_name=True)

    cycle: str
    layout: str
    member_files: Annotated[list[MemberFiles], Field(alias="sources")]
    variables: dict[str, VariableDescription]
    grid: Grid
    lead: timedelta | None  # of its first member, if the files say
    valid: str | None = None  # the time of the forecasts, as a cycle is named, if the files say
    left_out: list[MemberLabel] = []  # members that are in the files, but not to be read

    @property
    def path(self) -> Path:
        """The first file, which stands for the cycle in messages."""
        return self.member_files[0].path

    @property
    def members(self) -> list[MemberLabel]:
        """The labels in ascending order, which is the order of the member axis."""
        labels = {label for source in self.member_files for label in source.members}
        return sorted(labels - set(self.left_out))


def take_inventory(cycle: str, found: Sequence[DescribedFiles]) -> Inventory:
    """Label the members, and refuse sources that do not belong to one ensemble."""
    first = found[0]
    for other in found[1:]:
        if difference := _difference(other, first, cycle):
            is_split = set(other.summary.variables).isdisjoint(first.summary.variables)
            raise InputError(
                f"{other.source.path} does not fit {first.source.path}: {difference}. "
                + (
                    "If a member's variables lie in several files, put {member} in input.path."
                    if is_split
                    else "Replace one of them, or narrow input.path to the members of one ensemble."
                )
            )
    grid = first.summary.grid
    sources = [
        MemberFiles(
            files=each.source.files,
            members=labels,
            reversed=sorted(each.summary.grid.descending ^ grid.descending),
        )
        for each, labels in zip(found, _member_labels(found), strict=True)
    ]
    _refuse_duplicates(cycle, sources)
    variables = {
        label: variable._replace(dtype=max(each.summary.variables[label].dtype for each in found))
        for label, variable in first.summary.variables.items()
    }
    layout = first.summary.layout
    return Inventory(
        cycle=cycle,
        layout=layout,
        member_files=sources,
        variables=variables,
        grid=grid,
        lead=first.step.lead,
        valid=cycle_name(first.step.valid) if first.step.valid else None,
    )


def variables_difference(
    these: dict[str, VariableDescription], those: dict[str, VariableDescription]
) -> str | None:
    """How one set of variables differs from another, if it does."""
    if set(these) != set(those):
        return f"its variables are {listed(these)}, not {listed(those)}"
    for label, variable in these.items():
        if variable.name.lower() != those[label].name.lower():
            return f"its {label} is {variable.name!r}, not {those[label].name!r}"
        if plain_units(variable.units) != plain_units(those[label].units):
            return f"its {label} is in {variable.units!r}, not {those[label].units!r}"
    return None


def lead_difference(this: timedelta | None, that: timedelta | None) -> str | None:
    """Between two cycles."""
    if this is None or that is None or this == that:
        return None
    return f"its lead time is {duration_text(this)}, not {duration_text(that)} (see input.lead)"


def _difference(this: DescribedFiles, that: DescribedFiles, cycle: str) -> str | None:
    mine, theirs = this.summary.grid, that.summary.grid
    if mine.horizontal != theirs.horizontal:
        return f"its grid is {mine.shape}, not {theirs.shape}"
    if mine.coordinates != theirs.coordinates:
        return "its grid has other coordinates"
    if (mine.levels, mine.vertical) != (theirs.levels, theirs.vertical):
        return f"its grid has {mine.levels} {mine.vertical}, not {theirs.levels} {theirs.vertical}"
    if mine.pressures != theirs.pressures:
        return "its grid has other pressure levels"
    times = [readable(cycle_name(each.step.valid)) for each in (this, that) if each.step.valid]
    if len(set(times)) > 1:
        return f"it is valid at {times[0]}, not {times[1]}"
    if cycle == UNDATED and len(raw := {this.step.undecoded, that.step.undecoded}) > 1:
        return f"their times differ ({listed(sorted(raw))}), and are not CF dates to make cycles of"
    return variables_difference(this.summary.variables, that.summary.variables)


def _member_labels(found: Sequence[DescribedFiles]) -> list[list[MemberLabel]]:
    """From ``{member}`` in the path, or else the file's own labels, or else its name."""
    headers = [each.header for each in found]
    wildcards = zip(*(header.match.wildcards for header in headers), strict=True)
    varying = [texts for texts in wildcards if len(set(texts)) > 1]
    labels: list[list[MemberLabel]] = []
    for index, header in enumerate(headers):
        name = "_".join(texts[index] for texts in varying)
        if header.match.member is not None:
            labels.append([member_label(header.match.member)])
        elif header.members is not None:
            labels.append(header.members)
        elif names_a_statistic(name):
            raise InputError(
                f"{header.match.path} is named like a statistic, and not like a member. "
                "Put {member} in input.path, which leaves it out."
            )
        elif name and header.member_count == 1:
            labels.append([member_label(name)])
        else:
            labels.append([f"{name}:{i}" if name else i for i in range(header.member_count)])
    if any(isinstance(label, str) for own in labels for label in own):
        return [[str(label) for label in own] for own in labels]
    return labels


def _refuse_duplicates(cycle: str, sources: Sequence[MemberFiles]) -> None:
    seen: dict[MemberLabel, Path] = {}
    for source in sources:
        for label in source.members:
            if label in seen:
                raise twice(label, cycle, [seen[label], source.path])
            seen[label] = source.path
