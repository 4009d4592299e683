"""Put the files of one cycle together as an ensemble, and check that they agree."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from ensloc.core.cycles import UNDATED, cycle_name, readable
from ensloc.core.durations import duration_text
from ensloc.core.errors import InputError, listed
from ensloc.readers.contents import Grid, Omissions, TimeStep
from ensloc.readers.header import Header, VariableDescription
from ensloc.readers.joining import tile_in
from ensloc.readers.member_files import DescribedFiles, MemberFiles, repeated_member
from ensloc.readers.patterns import MemberLabel, member_label, names_a_statistic
from ensloc.readers.units import are_same_units


class Inventory(BaseModel):
    """All that is known of a cycle before its values are read. It is stored, by alias."""

    model_config = ConfigDict(populate_by_name=True)

    cycle: str
    layout: str
    member_files: Annotated[list[MemberFiles], Field(alias="sources")]
    variables: dict[str, VariableDescription]  # by label
    grid: Grid
    lead: timedelta | None  # of its first member, if the files say
    valid: str | None = None  # the time of the forecasts, as a cycle is named, if the files say
    left_out: list[MemberLabel] = []  # members that are in the files, but not to be read
    omissions: Omissions = Omissions()

    @property
    def path(self) -> Path:
        """The first file, which stands for the cycle in messages."""
        return self.member_files[0].path

    @property
    def members(self) -> list[MemberLabel]:
        """The labels in ascending order, which is the order of the member axis."""
        labels = {label for group in self.member_files for label in group.members}
        return sorted(labels - set(self.left_out))


def take_inventory(cycle: str, groups: Sequence[DescribedFiles]) -> Inventory:
    """Label the members, and refuse files that do not belong to one ensemble."""
    first = groups[0]
    for group in groups[1:]:
        _check_fit(group, first, cycle)
        _check_tiles(group, first)
    grid = first.summary.grid
    labels_by_group = _member_labels([group.header for group in groups])
    is_pooled = first.header.is_pooled
    if is_pooled:
        labels_by_group = _told_apart_by_lead(labels_by_group, groups)
    member_files = []
    for group, labels in zip(groups, labels_by_group, strict=True):
        opposite = group.summary.grid.dims_opposite_to(grid)
        member_files.append(MemberFiles(files=group.files, members=labels, reversed=opposite))
    _refuse_repeated_members(cycle, member_files)
    variables = {}
    for label, variable in first.summary.variables.items():
        widest = max(group.summary.variables[label].dtype for group in groups)
        variables[label] = variable._replace(dtype=widest)
    return Inventory(
        cycle=cycle,
        layout=first.summary.layout,
        member_files=member_files,
        variables=variables,
        grid=grid,
        lead=None if is_pooled else first.step.lead,
        valid=cycle_name(first.step.valid) if first.step.valid else None,
        omissions=first.summary.omissions,
    )


def variables_difference(
    variables: dict[str, VariableDescription], expected: dict[str, VariableDescription]
) -> str | None:
    """How one set of variables differs from another, if it does."""
    if set(variables) != set(expected):
        return f"its variables are {listed(variables)}, not {listed(expected)}"
    for label, variable in variables.items():
        if variable.name.lower() != expected[label].name.lower():
            return f"its {label} is {variable.name!r}, not {expected[label].name!r}"
        if not are_same_units(variable.units, expected[label].units):
            return f"its {label} is in {variable.units!r}, not {expected[label].units!r}"
    return None


def lead_difference(lead: timedelta | None, expected: timedelta | None) -> str | None:
    """How one cycle's lead time differs from another's, if both are known and it does."""
    if lead is None or expected is None or lead == expected:
        return None
    return (
        f"its lead time is {duration_text(lead)}, not {duration_text(expected)} "
        "(see input.lead, or input.lagged to pool the members that are valid at one time)"
    )


def _check_fit(group: DescribedFiles, first: DescribedFiles, cycle: str) -> None:
    variables = group.summary.variables
    difference = (
        _grid_difference(group.summary.grid, first.summary.grid)
        or _time_difference(group.step, first.step, cycle)
        or variables_difference(variables, first.summary.variables)
    )
    if not difference:
        return
    if set(variables).isdisjoint(first.summary.variables):
        remedy = "If a member's variables lie in several files, put {member} in input.path."
    else:
        remedy = "Replace one of them, or narrow input.path to the members of one ensemble."
    raise InputError(f"{group.path} does not fit {first.path}: {difference}. {remedy}")


def _check_tiles(group: DescribedFiles, first: DescribedFiles) -> None:
    """Without latitudes and longitudes, only their names tell a cube's tiles apart."""
    tiles = _tiles_of(group)
    expected = _tiles_of(first)
    if tiles and expected and tiles != expected:
        raise InputError(
            f"{group.path} does not fit {first.path}: its member has tile {listed(tiles)} of the "
            f"cube, not {listed(expected)}. Give each member the same tiles, and tell the two "
            "apart in input.path, as in mem{member}/*.tile?.nc."
        )


def _tiles_of(group: DescribedFiles) -> list[int]:
    numbers = {tile_in(file.path) for file in group.files}
    return sorted(number for number in numbers if number is not None)


def _grid_difference(grid: Grid, expected: Grid) -> str | None:
    difference = grid.horizontal_difference(expected) or grid.vertical_difference(expected)
    if difference:
        return difference
    if grid.pressures != expected.pressures:
        return f"its grid has other {grid.vertical_coordinate.name} levels"
    return None


def _time_difference(step: TimeStep, expected: TimeStep, cycle: str) -> str | None:
    if step.valid and expected.valid:
        time = readable(cycle_name(step.valid))
        expected_time = readable(cycle_name(expected.valid))
        if time != expected_time:
            return f"it is valid at {time}, not {expected_time}"
    if cycle == UNDATED and step.undecoded != expected.undecoded:
        times = listed(sorted([step.undecoded, expected.undecoded]))
        return f"their times differ ({times}), and are not CF dates to make cycles of"
    return None


def _member_labels(headers: Sequence[Header]) -> list[list[MemberLabel]]:
    """The labels of each file's members. They are all numbers, or else all text."""
    texts_by_wildcard = zip(*(header.match.wildcards for header in headers), strict=True)
    varying = [texts for texts in texts_by_wildcard if len(set(texts)) > 1]
    labels_by_file = []
    for index, header in enumerate(headers):
        distinct_name = "_".join(texts[index] for texts in varying)
        labels_by_file.append(_labels_in(header, distinct_name))
    if any(isinstance(label, str) for labels in labels_by_file for label in labels):
        return [[str(label) for label in labels] for labels in labels_by_file]
    return labels_by_file


def _told_apart_by_lead(
    labels_by_group: list[list[MemberLabel]], groups: Sequence[DescribedFiles]
) -> list[list[MemberLabel]]:
    """Such as ``3+6h``, if the starts of a time-lagged ensemble use the same labels."""
    all_labels = [label for labels in labels_by_group for label in labels]
    if len(set(all_labels)) == len(all_labels):
        return labels_by_group
    return [
        [f"{label}+{duration_text(group.step.lead or timedelta())}" for label in labels]
        for labels, group in zip(labels_by_group, groups, strict=True)
    ]


def _labels_in(header: Header, distinct_name: str) -> list[MemberLabel]:
    """From ``{member}`` in the path, or else the file, or else what sets its name apart."""
    if header.match.member is not None:
        return [member_label(header.match.member)]
    if header.members is not None:
        return header.members
    if names_a_statistic(distinct_name):
        raise InputError(
            f"{header.match.path} is named like a statistic, and not like a member. "
            "Put {member} in input.path, which leaves it out."
        )
    if not distinct_name:
        return list(range(header.member_count))
    if header.member_count == 1:
        return [member_label(distinct_name)]
    return [f"{distinct_name}:{position}" for position in range(header.member_count)]


def _refuse_repeated_members(cycle: str, member_files: Sequence[MemberFiles]) -> None:
    seen_in: dict[MemberLabel, Path] = {}
    for group in member_files:
        for label in group.members:
            if label in seen_in:
                raise repeated_member(label, cycle, [seen_in[label], group.path])
            seen_in[label] = group.path
