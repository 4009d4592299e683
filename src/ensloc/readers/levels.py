"""Settle which levels a study uses, and bring a tile onto them."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np
from pydantic import BaseModel

from ensloc.core.arrays import Allocator, Floats, Integers, ratio
from ensloc.core.errors import InputError
from ensloc.core.statistics.slabs import check_points
from ensloc.core.vertical import PRESSURE, Levels
from ensloc.core.vertical.interpolation import SAME_LEVEL
from ensloc.readers.files import retry_passing_errors
from ensloc.readers.inventory import Inventory
from ensloc.readers.options import LevelChoice, ReadOptions
from ensloc.readers.tiles import MemberBatch, Tile, cut_tiles

NECKER_LEVELS = (975, 950, 925, *range(900, 99, -50))

_SURVEY_COLUMNS = 2**16
_NATIVE_TOLERANCE = 0.15


class StudyLevels(BaseModel):
    """Pressures in hPa: targets of interpolation, or labels for the model's own levels."""

    pressures: tuple[float, ...]
    native: bool = False

    @property
    def vertical(self) -> Levels:
        """The levels with their coordinate."""
        return PRESSURE.levels(self.pressures)

    def are_like(self, pressures: Sequence[float]) -> bool:
        """Whether these could be the labels of the same model levels on another day."""
        is_as_many = len(pressures) == len(self.pressures)
        return is_as_many and np.allclose(pressures, self.pressures, rtol=_NATIVE_TOLERANCE, atol=0)

    def fill(self, results: list[Floats], batch: MemberBatch) -> None:
        """Put the batch's fields on these levels, in its rows of the results."""
        if self.native:
            order = np.argsort(-_mean_profile(batch.pressure), kind="stable")
            for result, field in zip(results, batch.fields, strict=True):
                result[batch.rows] = field[:, order]
        else:
            targets = [level * batch.per_hectopascal for level in self.pressures]
            PRESSURE.interpolate_into(results, batch.rows, batch.fields, batch.pressure, targets)


@retry_passing_errors
def read_tile(
    tile: Tile, levels: StudyLevels, allocate: Allocator = np.empty
) -> tuple[list[Floats], list[bytes]]:
    """The tile's fields on the levels, and a checksum per member of the values read."""
    members, columns = tile.shape
    fields = [allocate((members, len(levels.pressures), columns), t) for t in tile.dtypes.values()]
    checksums = [b""] * members
    for batch in tile.batches():
        levels.fill(fields, batch)
        for row, checksum in zip(batch.rows, batch.checksums(), strict=True):
            checksums[row] = checksum
    return fields, checksums


def settle_levels(
    choice: LevelChoice, inventory: Inventory, positions: Integers, options: ReadOptions
) -> StudyLevels:
    """Resolve the ``levels`` key on some columns of one cycle, from its first member's pressure."""
    own = inventory.grid.pressures
    keeps_own = choice == "native" or (own and choice is None)
    count = inventory.grid.levels if keeps_own else len(choice or NECKER_LEVELS)
    check_points(len(inventory.variables), count, "Choose fewer in input.variables or levels.")
    if own and (choice is None or choice == "native"):
        return StudyLevels(pressures=own)
    if choice == "native":
        return _native_levels(inventory, positions, options)
    targets = np.array(choice or NECKER_LEVELS, dtype=float)
    reached = sum(_columns_reaching(targets, p) for p in _survey(inventory, positions, options))
    share = np.asarray(reached) / len(positions)
    if not (share >= 0.5 if choice is None else share > 0).any():
        span = "975 to 100" if choice is None else f"{targets.max():g} to {targets.min():g}"
        raise InputError(
            f"{inventory.path}: its columns do not reach the levels from {span} hPa. "
            "Set levels to pressures within its range, or to native."
        )
    return StudyLevels(pressures=choice or tuple(targets[share >= 0.5].tolist()))


def _survey(inventory: Inventory, positions: Integers, options: ReadOptions) -> Iterator[Floats]:
    """The first member's ``pressure[level, column]``, a range of columns at a time."""
    pressure_alone = inventory.model_copy(update={"variables": {}})
    for tile in cut_tiles(pressure_alone, positions, options, 1, _SURVEY_COLUMNS):
        if tile.members.start == 0:
            with closing(tile.batches()) as batches:
                batch = next(batches)
            pressure = batch.pressure[0].astype(np.float64) / batch.per_hectopascal
            yield np.broadcast_to(pressure, (len(pressure), tile.shape[1]))


def _columns_reaching(targets: Floats, pressure: Floats) -> Floats:
    top = np.fmin.reduce(pressure) * (1 - SAME_LEVEL)
    bottom = np.fmax.reduce(pressure) * (1 + SAME_LEVEL)
    return np.array([np.sum((top <= target) & (target <= bottom)) for target in targets], float)


def _mean_profile(pressure: Floats) -> Floats:
    return ratio(np.nansum(pressure, axis=(0, 2)), np.isfinite(pressure).sum(axis=(0, 2)))


def _native_levels(inventory: Inventory, positions: Integers, options: ReadOptions) -> StudyLevels:
    sums = sum(
        np.array([np.nansum(pressure, axis=1), np.isfinite(pressure).sum(axis=1)])
        for pressure in _survey(inventory, positions, options)
    )
    labels = [float(f"{mean:.5g}") for mean in ratio(*np.asarray(sums))]
    if not all(label > 0 for label in labels) or len(set(labels)) < len(labels):
        raise InputError(
            f"{inventory.path}: its levels do not each have a mean pressure of their "
            "own to be labelled by. Set levels to a list of pressures."
        )
    return StudyLevels(pressures=tuple(sorted(labels, reverse=True)), native=True)
