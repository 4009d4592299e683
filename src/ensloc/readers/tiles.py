"""Read the values of a tile: some members of a cycle, over a range of its columns."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128

from ensloc.core.arrays import Floats, Integers, spans
from ensloc.readers.contents import Contents, Field, Selection
from ensloc.readers.inventory import Inventory
from ensloc.readers.member_files import MemberFiles, open_member_files
from ensloc.readers.options import ReadOptions
from ensloc.readers.window import Window

BATCH_BYTES = 64 * 2**20  # of model levels in memory at once, unless one member needs more


class MemberBatch(NamedTuple):
    """Some of a tile's members, on the model's levels, as ``[member, level, column]``."""

    rows: list[int]  # their places among the tile's members
    fields: list[Floats]
    pressure: Floats  # of length 1 along the axes where it does not vary
    per_hectopascal: float  # its units: converting the few targets is cheaper

    def checksums(self) -> list[bytes]:
        """One digest per member, of everything that was read for it."""
        digests = []
        for member in range(len(self.rows)):
            digest = xxh3_128()
            for values in (*self.fields, self.pressure):
                digest.update(np.ascontiguousarray(values[member % len(values)]).data)
            digests.append(digest.digest())
        return digests


class _Place(NamedTuple):
    row: int  # among the tile's members
    position: int  # along the file's member dimension


@dataclass(frozen=True)
class Tile:
    """Small enough to send to a worker: it names only the files that it needs."""

    members: slice
    columns: slice
    parts: list[tuple[MemberFiles, list[_Place]]]
    dtypes: dict[str, str]  # by label
    window: Window
    options: ReadOptions

    @property
    def shape(self) -> tuple[int, int]:
        return self.members.stop - self.members.start, self.columns.stop - self.columns.start

    def batches(self) -> Generator[MemberBatch]:
        """Open each source once, and read its members a bounded number at a time."""
        for source, places in self.parts:
            with open_member_files(source, self.options) as contents:
                member_bytes = 8 * (len(self.dtypes) + 1) * contents.levels * self.window.covered
                for span in spans(len(places), max(BATCH_BYTES // member_bytes, 1)):
                    rows, positions = zip(*places[span], strict=True)
                    members = _as_slice_if_possible(positions)
                    selection = {contents.member_dim: members} if contents.member_dim else {}
                    fields = [
                        self._read(contents, contents.fields[label], selection).astype(
                            t, copy=False
                        )
                        for label, t in self.dtypes.items()
                    ]
                    pressure = self._read(contents, contents.pressure, selection)
                    yield MemberBatch(
                        list(rows), fields, pressure, contents.pressure.per_hectopascal
                    )

    def _read(self, contents: Contents, field: Field, selection: Selection) -> Floats:
        def read_box(box: dict[str, slice]) -> Floats:
            values = field.read({**selection, **box})
            if set(box).isdisjoint(values.dims):
                return contents.arrange(values, {})
            return contents.arrange(values, {d: len(range(s.stop)[s]) for d, s in box.items()})

        return self.window.read(read_box)


def cut_tiles(
    inventory: Inventory, positions: Integers, options: ReadOptions, members: int, columns: int
) -> list[Tile]:
    """Cover some columns of the grid with tiles of at most so many members and columns."""
    homes = {
        label: (index, position)
        for index, source in enumerate(inventory.member_files)
        for position, label in enumerate(source.members)
    }
    labels = inventory.members
    dtypes = {label: variable.dtype for label, variable in inventory.variables.items()}
    windows = [
        (span, Window.around(positions[span], inventory.grid.horizontal))
        for span in spans(len(positions), columns)
    ]
    tiles = []
    for group in spans(len(labels), members):
        placed = sorted((*homes[label], row) for row, label in enumerate(labels[group]))
        parts = [
            (
                inventory.member_files[index].model_copy(update={"members": []}),
                [_Place(row, position) for _, position, row in own],
            )
            for index, own in groupby(placed, key=lambda place: place[0])
        ]
        tiles += [Tile(group, span, parts, dtypes, window, options) for span, window in windows]
    return tiles


def _as_slice_if_possible(ascending: Sequence[int]) -> slice | list[int]:
    is_run = ascending[-1] - ascending[0] + 1 == len(ascending)
    return slice(ascending[0], ascending[-1] + 1) if is_run else list(ascending)
