"""Read the values of a tile: some members of a cycle, over a range of its columns."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import prod
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128

from ensloc.arrays import Floats, spans
from ensloc.readers.contents import Contents, Field, Selection
from ensloc.readers.header import open_contents
from ensloc.readers.inventory import Inventory, Source
from ensloc.readers.options import Input

BATCH_BYTES = 64 * 2**20  # of model levels in memory at once, unless one member needs more


class Batch(NamedTuple):
    """Some of a tile's members, on the model's levels, as ``[member, level, column]``."""

    rows: list[int]  # their places among the tile's members
    fields: list[Floats]
    pressure: Floats  # hPa; of length 1 along the axes where it does not vary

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
    parts: list[tuple[Source, list[_Place]]]
    dtypes: dict[str, str]  # by label
    horizontal: dict[str, int]
    options: Input

    @property
    def shape(self) -> tuple[int, int]:
        return self.members.stop - self.members.start, self.columns.stop - self.columns.start

    def batches(self) -> Generator[Batch]:
        """Open each file once, and read its members a bounded number at a time."""
        for source, places in self.parts:
            with open_contents(source.path, self.options) as contents:
                member_bytes = 8 * (len(self.dtypes) + 1) * contents.grid.levels * self.shape[1]
                for span in spans(len(places), max(BATCH_BYTES // member_bytes, 1)):
                    rows, positions = zip(*places[span], strict=True)
                    selection: dict[str, object] = dict(source.selection)
                    if contents.member_dim:
                        selection[contents.member_dim] = _as_slice_if_possible(positions)
                    fields = [
                        self._read(contents, contents.fields[label], selection).astype(
                            t, copy=False
                        )
                        for label, t in self.dtypes.items()
                    ]
                    yield Batch(
                        list(rows), fields, self._read(contents, contents.pressure, selection)
                    )

    def _read(self, contents: Contents, field: Field, selection: Selection) -> Floats:
        pieces = []
        for box in _boxes(self.horizontal, self.columns.start, self.columns.stop):
            values = field.read({**selection, **box})
            sizes = {dim: span.stop - span.start for dim, span in box.items()}
            pieces.append(contents.arrange(values, sizes))
            if not set(box) & set(values.dims):
                break  # the same in every column
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)


def cut_tiles(inventory: Inventory, options: Input, members: int, columns: int) -> list[Tile]:
    """Cover the cycle with tiles of at most so many members and columns, members first."""
    homes = {
        label: (index, position)
        for index, source in enumerate(inventory.sources)
        for position, label in enumerate(source.members)
    }
    labels = inventory.members
    dtypes = {label: variable.dtype for label, variable in inventory.variables.items()}
    tiles = []
    for group in spans(len(labels), members):
        placed = sorted((*homes[label], row) for row, label in enumerate(labels[group]))
        parts = [
            (
                inventory.sources[index].model_copy(update={"members": []}),
                [_Place(row, position) for _, position, row in own],
            )
            for index, own in groupby(placed, key=lambda place: place[0])
        ]
        tiles += [
            Tile(group, span, parts, dtypes, inventory.grid.horizontal, options)
            for span in spans(inventory.columns, columns)
        ]
    return tiles


def _as_slice_if_possible(ascending: Sequence[int]) -> slice | list[int]:
    is_run = ascending[-1] - ascending[0] + 1 == len(ascending)
    return slice(ascending[0], ascending[-1] + 1) if is_run else list(ascending)


def _boxes(sizes: Mapping[str, int], start: int, stop: int) -> Iterator[dict[str, slice]]:
    """The few rectangles that make up a range of flattened columns, in order."""
    if not sizes:
        yield {}
        return
    outer, *others = sizes
    inner = {dim: sizes[dim] for dim in others}
    width = prod(inner.values())
    while start < stop:
        row, offset = divmod(start, width)
        if whole_rows := (0 if offset else (stop - start) // width):
            yield {outer: slice(row, row + whole_rows)} | {d: slice(0, n) for d, n in inner.items()}
            start += whole_rows * width
        else:
            end = min(stop, (row + 1) * width)
            for box in _boxes(inner, offset, end - row * width):
                yield {outer: slice(row, row + 1)} | box
            start = end
