"""A few columns of a cycle's first members, to check and to show what was understood."""

from dataclasses import dataclass, replace

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.vertical import VerticalCoordinate
from ensloc.readers.files import retry_passing_errors
from ensloc.readers.header import VariableDescription
from ensloc.readers.inventory import Inventory
from ensloc.readers.member_files import open_member_files
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MemberLabel
from ensloc.readers.tiles import read_columns
from ensloc.readers.window import Window

_COLUMNS = 1024
_PLACES_TO_TRY = (0.5, 0.25, 0.75, 0, 1, 0.125, 0.375, 0.625, 0.875)  # since some may be land


@dataclass(frozen=True)
class FirstColumns:
    """Values on the files' own levels, in the files' order."""

    coordinate: VerticalCoordinate
    levels: Floats  # where each lies, as the median over the columns
    variables: dict[str, VariableDescription]  # by label
    values: dict[str, Floats]  # by label, as [member, level, column]
    surface_pressure: tuple[str, float] | None = None  # its name, and its median in hPa
    are_model_levels: bool = False  # whether they lie elsewhere in each column

    @property
    def has_values(self) -> bool:
        return any(np.isfinite(values).any() for values in self.values.values())


def median_by_level(values: Floats) -> Floats:
    """Of the first member of ``[member, level, column]``. NaN for a level without values."""
    finite_by_level = (level[np.isfinite(level)] for level in values[0])
    return np.array(
        [np.median(level) if level.size else np.nan for level in finite_by_level], float
    )


@retry_passing_errors
def read_profiles(
    inventory: Inventory,
    positions: Integers,
    options: ReadOptions,
    labels: list[str],
    members: int = 1,
) -> FirstColumns:
    """Some neighbouring columns among ``positions``, of the variables with these labels."""
    spare_columns = max(len(positions) - _COLUMNS, 0)
    for start in dict.fromkeys(round(place * spare_columns) for place in _PLACES_TO_TRY):
        window = Window.around(positions[start : start + _COLUMNS], inventory.grid.horizontal)
        first, *others = (
            _of_member(inventory, member, window, options, labels)
            for member in inventory.members[:members]
        )
        if first.has_values or not labels:
            break
    values = {
        label: np.concatenate([member.values[label] for member in (first, *others)])
        for label in labels
    }
    return replace(first, values=values)


def _of_member(
    inventory: Inventory,
    member: MemberLabel,
    window: Window,
    options: ReadOptions,
    labels: list[str],
) -> FirstColumns:
    group = next(group for group in inventory.member_files if member in group.members)
    position = group.members.index(member)
    with open_member_files(group, options) as contents:
        selection = {}
        if contents.member_dim:
            selection[contents.member_dim] = slice(position, position + 1)
        levels = contents.model_levels
        level_values = read_columns(contents, levels.values, selection, window)
        surface_pressure = None
        if levels.surface_pressure:
            values = read_columns(contents, levels.surface_pressure, selection, window)
            surface_pressure = (levels.surface_pressure.name, float(median_by_level(values)[0]))
        return FirstColumns(
            coordinate=levels.coordinate,
            levels=median_by_level(level_values) / levels.scale,
            variables={label: inventory.variables[label] for label in labels},
            values={
                label: read_columns(contents, contents.fields[label], selection, window)
                for label in labels
            },
            surface_pressure=surface_pressure,
            are_model_levels=levels.fixed is None,
        )
