"""Settle which levels a study uses, and bring a tile onto them."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Self

import numpy as np
from pydantic import BaseModel

from ensloc.core.arrays import Allocator, Floats, Integers, ratio
from ensloc.core.errors import InputError
from ensloc.core.statistics.slabs import check_points
from ensloc.core.vertical import PRESSURE, Levels, VerticalCoordinate
from ensloc.core.vertical.interpolation import SAME_LEVEL
from ensloc.readers.files import retry_passing_errors
from ensloc.readers.inventory import Inventory
from ensloc.readers.options import LevelChoice, ReadOptions
from ensloc.readers.tiles import MemberBatch, Tile, cut_tiles

NECKER_LEVELS = PRESSURE.levels([975, 950, 925, *range(900, 99, -50)])

_SURVEY_COLUMNS = 2**16  # read at once
_NATIVE_TOLERANCE = 0.15  # by what share a model level's mean may move between cycles
_LEAST_SHARE_REACHED = 0.5  # of the columns, for a default level to be kept


class StudyLevels(BaseModel):
    """A study's levels as they are stored: targets of interpolation, or labels if native."""

    pressures: tuple[float, ...]  # the values of `vertical`
    native: bool = False  # the model's levels are kept, each labelled with its mean value

    @classmethod
    def of(cls, levels: Levels, *, native: bool = False) -> Self:
        return cls(pressures=tuple(levels.values.tolist()), native=native)

    @property
    def vertical(self) -> Levels:
        """The levels with their coordinate."""
        return PRESSURE.levels(self.pressures)

    def are_like(self, labels: Sequence[float]) -> bool:
        """Whether these could be the labels of the same model levels on another day."""
        values = self.vertical.values
        if len(labels) != len(values):
            return False
        return np.allclose(labels, values, rtol=_NATIVE_TOLERANCE, atol=0)

    def fill(self, results: list[Floats], batch: MemberBatch) -> None:
        """Put the batch's fields on these levels, in its rows of the results."""
        coordinate = self.vertical.coordinate
        model_levels = batch.level_values
        if self.native:
            order = _bottom_up(model_levels, coordinate)
            for result, field in zip(results, batch.fields, strict=True):
                result[batch.rows] = field[:, order]
        else:
            # Converting the few targets to the file's units is cheaper than the reverse.
            targets = (self.vertical.values * batch.level_scale).tolist()
            coordinate.interpolate_into(results, batch.rows, batch.fields, model_levels, targets)


def _bottom_up(level_values: Floats, coordinate: VerticalCoordinate) -> Integers:
    """The order of the model's levels, by the mean of their ``[member, level, column]`` values."""
    totals = np.nansum(level_values, axis=(0, 2))
    counts = np.isfinite(level_values).sum(axis=(0, 2))
    upwards = 1 if coordinate.positive == "up" else -1
    return np.argsort(upwards * ratio(totals, counts), kind="stable")


@retry_passing_errors
def read_tile(
    tile: Tile, levels: StudyLevels, allocate: Allocator = np.empty
) -> tuple[list[Floats], list[bytes]]:
    """The tile's fields as ``[member, level, column]``, and a checksum of what each member read."""
    members, columns = tile.shape
    shape = (members, len(levels.vertical), columns)
    fields = [allocate(shape, dtype) for dtype in tile.dtypes.values()]
    checksums = [b""] * members
    for batch in tile.batches():
        levels.fill(fields, batch)
        for row, checksum in zip(batch.rows, batch.checksums(), strict=True):
            checksums[row] = checksum
    return fields, checksums


def settle_levels(
    choice: LevelChoice, inventory: Inventory, positions: Integers, options: ReadOptions
) -> StudyLevels:
    """Resolve the ``levels`` key on some columns of one cycle, from its first member."""
    grid = inventory.grid
    if grid.fixed_levels is not None and choice in (None, "native"):
        _check_size(inventory, grid.levels)
        return StudyLevels.of(grid.fixed_levels)
    if choice == "native":
        _check_size(inventory, grid.levels)
        return StudyLevels.of(_native_labels(inventory, positions, options), native=True)

    targets = NECKER_LEVELS if choice is None else grid.vertical_coordinate.levels(choice)
    _check_size(inventory, len(targets))
    share = _share_reaching(targets, inventory, positions, options)
    is_well_covered = share >= _LEAST_SHARE_REACHED
    if choice is None and is_well_covered.any():
        return StudyLevels.of(targets.take(is_well_covered))
    if choice is not None and share.any():
        return StudyLevels.of(targets)
    coordinate = targets.coordinate
    lowest, highest = targets.values[targets.bottom_up[[0, -1]]]
    raise InputError(
        f"{inventory.path}: its columns do not reach the levels from {lowest:g} to {highest:g} "
        f"{coordinate.units}. Set levels to {coordinate.name}s within its range, or to native."
    )


def _check_size(inventory: Inventory, levels: int) -> None:
    check_points(len(inventory.variables), levels, "Choose fewer in input.variables or levels.")


def _survey(inventory: Inventory, positions: Integers, options: ReadOptions) -> Iterator[Floats]:
    """Where the first member's levels lie, as ``[level, column]``, a range of columns at a time."""
    levels_alone = inventory.model_copy(update={"variables": {}})
    for tile in cut_tiles(levels_alone, positions, options, members=1, columns=_SURVEY_COLUMNS):
        if tile.members.start == 0:
            with closing(tile.batches()) as batches:
                batch = next(batches)
            values = batch.level_values[0].astype(np.float64) / batch.level_scale
            yield np.broadcast_to(values, (len(values), tile.shape[1]))


def _share_reaching(
    targets: Levels, inventory: Inventory, positions: Integers, options: ReadOptions
) -> Floats:
    """For each target, the share of the columns that have it between their ends."""
    columns_reaching = np.zeros(len(targets))
    for values in _survey(inventory, positions, options):
        least = np.fmin.reduce(values) * (1 - SAME_LEVEL)
        greatest = np.fmax.reduce(values) * (1 + SAME_LEVEL)
        for index, target in enumerate(targets.values):
            columns_reaching[index] += np.sum((least <= target) & (target <= greatest))
    return columns_reaching / len(positions)


def _native_labels(inventory: Inventory, positions: Integers, options: ReadOptions) -> Levels:
    """The mean value of each of the model's levels, to five digits, from the bottom up."""
    coordinate = inventory.grid.vertical_coordinate
    totals: Floats | float = 0.0
    counts: Floats | float = 0.0
    for values in _survey(inventory, positions, options):
        totals += np.nansum(values, axis=1)
        counts += np.isfinite(values).sum(axis=1)
    labels = [float(f"{mean:.5g}") for mean in ratio(totals, counts)]
    if not all(label > 0 for label in labels) or len(set(labels)) < len(labels):
        raise InputError(
            f"{inventory.path}: its levels do not each have a mean {coordinate.name} of their "
            f"own to be labelled by. Set levels to a list of {coordinate.name}s."
        )
    levels = coordinate.levels(labels)
    return levels.take(levels.bottom_up)
