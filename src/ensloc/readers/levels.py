"""Settle which levels a study uses, and bring a tile onto them."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Self

import numpy as np
from pydantic import BaseModel

from ensloc.core.arrays import Allocator, Floats, Integers, ratio
from ensloc.core.errors import InputError
from ensloc.core.statistics.slabs import check_points
from ensloc.core.vertical import COORDINATES, PRESSURE, Levels
from ensloc.core.vertical.interpolation import SAME_LEVEL
from ensloc.readers.default_levels import NECKER_LEVELS, typical_levels
from ensloc.readers.files import retry_passing_errors
from ensloc.readers.inventory import Inventory
from ensloc.readers.level_keys import GivenLevels, LevelChoice
from ensloc.readers.native_levels import labels_of, usual_order
from ensloc.readers.options import HIGHEST_PRESSURE, ReadOptions
from ensloc.readers.tiles import MemberBatch, Tile, cut_tiles

_SURVEY_COLUMNS = 2**16  # read at once
_NATIVE_TOLERANCE = 0.15  # by what share a model level's mean may move between cycles
_NATIVE_MARGIN = 0.005  # in scale heights, besides: a height or depth may be near 0
_LEAST_SHARE_REACHED = 0.5  # of the columns, for a default level to be kept


class StudyLevels(BaseModel):
    """A study's levels as they are stored: targets of interpolation, or labels if native."""

    pressures: tuple[float, ...]  # the values of `vertical`, in any coordinate
    native: bool = False  # the model's levels are kept, each labelled with its mean value
    coordinate: str = PRESSURE.key

    @classmethod
    def of(cls, levels: Levels, *, native: bool = False) -> Self:
        values = tuple(levels.values.tolist())
        return cls(pressures=values, native=native, coordinate=levels.coordinate.key)

    @property
    def vertical(self) -> Levels:
        """The levels with their coordinate."""
        return COORDINATES[self.coordinate].levels(self.pressures)

    def are_like(self, labels: Sequence[float]) -> bool:
        """Whether these could be the labels of the same model levels on another day."""
        values = self.vertical.values
        if len(labels) != len(values):
            return False
        coordinate = self.vertical.coordinate
        margin = 0 if coordinate == PRESSURE else _NATIVE_MARGIN * coordinate.scale_height
        return np.allclose(labels, values, rtol=_NATIVE_TOLERANCE, atol=margin)

    def fill(self, results: list[Floats], batch: MemberBatch) -> None:
        """Put the batch's fields on these levels, in its rows of the results."""
        coordinate = self.vertical.coordinate
        model_levels = batch.level_values
        if self.native:
            order = usual_order(model_levels, coordinate)
            for result, field in zip(results, batch.fields, strict=True):
                result[batch.rows] = field[:, order]
        else:
            # Converting the few targets to the file's units is cheaper than the reverse.
            targets = (self.vertical.values * batch.level_scale).tolist()
            coordinate.interpolate_into(results, batch.rows, batch.fields, model_levels, targets)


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

    if choice is None and grid.vertical_coordinate != PRESSURE:
        typical = _typical_levels(inventory, positions, options)
        _check_size(inventory, len(typical))
        return StudyLevels.of(typical)

    targets = NECKER_LEVELS if choice is None else _as_levels(choice, inventory)
    _check_size(inventory, len(targets))
    share = _share_reaching(targets, inventory, positions, options)
    is_well_covered = share >= _LEAST_SHARE_REACHED
    if choice is None and is_well_covered.any():
        return StudyLevels.of(targets.take(is_well_covered))
    if choice is not None and share.any():
        return StudyLevels.of(targets)
    coordinate = targets.coordinate
    first, last = targets.in_usual_order.values[[0, -1]]
    span = coordinate.with_units(f"{first:g} to {last:g}")
    raise InputError(
        f"{inventory.path}: its columns do not reach the levels from {span}. "
        f"Set levels to {coordinate.name}s within its range, or to native."
    )


def _as_levels(given: GivenLevels, inventory: Inventory) -> Levels:
    """The listed levels, provided that the files' coordinate can have them."""
    coordinate = inventory.grid.vertical_coordinate
    if given.units not in (None, coordinate.units):
        other = "height" if given.units == "m" else "pressure"
        raise InputError(
            f"{inventory.path}: levels are given in {given.units}, but its vertical coordinate is "
            f"{coordinate.name}. Give {coordinate.name}s, or set input.vertical: {other}."
        )
    levels = coordinate.levels(given)
    if coordinate == PRESSURE and not all(0 < level <= HIGHEST_PRESSURE for level in given):
        raise InputError(
            f"{inventory.path}: levels is {levels.in_words()}, as its vertical coordinate is "
            f"pressure. Give them in hPa, above 0 and up to {HIGHEST_PRESSURE}, or with their "
            "units, such as 85000 Pa."
        )
    return levels


def _typical_levels(inventory: Inventory, positions: Integers, options: ReadOptions) -> Levels:
    coordinate = inventory.grid.vertical_coordinate
    sample = positions[:: -(-len(positions) // _SURVEY_COLUMNS)]
    values = np.concatenate(list(_survey(inventory, sample, options)), axis=1)
    _check_columns_exist(inventory, np.isfinite(values).any())
    levels = typical_levels(values, coordinate)
    if coordinate.kind == "depth" and np.median(levels.values) < 0:
        raise InputError(
            f"{inventory.path}: its levels lie above sea level, at depths of {levels.in_words(4)}. "
            "Correct the sign of its sea floor's depth, which is positive."
        )
    return levels


def _check_columns_exist(inventory: Inventory, is_any_located: bool | np.bool) -> None:
    if not is_any_located:
        raise InputError(
            f"{inventory.path}: no column of the domain has a "
            f"{inventory.grid.vertical_coordinate.name}. If it is all land, move domain to the sea."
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
        least = np.fmin.reduce(values)
        greatest = np.fmax.reduce(values)
        least -= SAME_LEVEL * abs(least)
        greatest += SAME_LEVEL * abs(greatest)
        for index, target in enumerate(targets.values):
            columns_reaching[index] += np.sum((least <= target) & (target <= greatest))
    return columns_reaching / len(positions)


def _native_labels(inventory: Inventory, positions: Integers, options: ReadOptions) -> Levels:
    """The mean value of each of the model's levels, to five digits, in the usual order."""
    coordinate = inventory.grid.vertical_coordinate
    totals: Floats | float = 0.0
    counts: Floats | float = 0.0
    for values in _survey(inventory, positions, options):
        totals += np.nansum(values, axis=1)
        counts += np.isfinite(values).sum(axis=1)
    means = ratio(totals, counts)
    _check_columns_exist(inventory, np.isfinite(means).any())
    labels = labels_of(means, coordinate)
    if labels is None:
        raise InputError(
            f"{inventory.path}: its levels do not each have a mean {coordinate.name} of their "
            f"own to be labelled by. Set levels to a list of {coordinate.name}s."
        )
    return labels
