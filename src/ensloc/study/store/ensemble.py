"""``ensemble.zarr``: a cycle on the study's levels, written by tiles and read by slabs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import xarray as xr
import zarr

from ensloc.core.arrays import Allocator, Booleans, Floats, Integers, spans
from ensloc.core.statistics.sums import WEIGHT
from ensloc.core.vertical import Levels
from ensloc.readers.footprint import Footprint
from ensloc.readers.inventory import Inventory
from ensloc.runtime.shards import Sharding
from ensloc.runtime.zarr_io import create_array, open_array, reading, write_dataset


@dataclass(frozen=True)
class EnsembleStore:
    path: Path
    labels: Sequence[str]  # of the variables to write or read

    def create(
        self, inventory: Inventory, levels: Levels, footprint: Footprint, sharding: Sharding
    ) -> None:
        """Write the coordinates, and an empty array for each variable."""
        coords = {
            "member": inventory.members,
            "level": levels.to_labels(),
            "column": ("column", footprint.positions, {"long_name": "position in the grid"}),
        }
        for name, values in footprint.coordinates.items():
            coords[name] = ("column", values)
        write_dataset(xr.Dataset(coords=coords), self.path, chunks={"column": sharding.columns})
        sizes = {
            "member": len(inventory.members),
            "level": len(levels),
            "column": len(footprint),
        }
        for label, variable in inventory.variables.items():
            create_array(
                self.path,
                _array_name(label),
                sizes,
                dtype=variable.dtype,
                chunks=(sharding.members, len(levels), sharding.columns),
                shards=(sharding.members, len(levels), sharding.width),
                fill_value=np.nan,
                attributes={"long_name": label, "units": variable.units},
            )

    def write(
        self, sharding: Sharding, members: slice, columns: slice, fields: Sequence[Floats]
    ) -> None:
        """Write whole shards, so that no two workers touch the same file."""
        for label, field in zip(self.labels, fields, strict=True):
            sharding.write(self.path / _array_name(label), members.start, columns.start, field)

    def slabs(self) -> list[slice]:
        """The ranges of columns that are stored together."""
        with reading(self.path) as store:
            array = open_array(store, _array_name(self.labels[0]))
            return spans(array.shape[2], array.chunks[2])

    def has_values(self) -> Booleans:
        """For each column, whether the first member has any. It reads only that member's tile."""
        with reading(self.path) as store:
            arrays = [open_array(store, _array_name(label)) for label in self.labels]
            by_slab = [
                np.any([np.isfinite(array[0, :, slab]).any(axis=0) for array in arrays], axis=0)
                for slab in self.slabs()
            ]
        return np.concatenate(by_slab)

    def location(self) -> dict[str, Floats]:
        """Each column's ``latitude`` and ``longitude`` in degrees, if the input gave them."""
        return self._coordinates("latitude", "longitude")

    def positions(self) -> Integers:
        """Each column's position in the flattened grid."""
        with reading(self.path) as store:
            return np.asarray(open_array(store, "column")[:], np.int64)

    def weights(self) -> Floats:
        """Each column's weight in the sums."""
        coordinates = self._coordinates(WEIGHT, "column")
        return coordinates.get(WEIGHT, np.ones(len(coordinates["column"])))

    def read(self, columns: slice, allocate: Allocator = np.empty) -> list[Floats]:
        """Each variable's ``[member, level, column]``. One of ``slabs`` is the cheapest."""
        with reading(self.path) as store:
            arrays = [open_array(store, _array_name(label)) for label in self.labels]
            return [self._read_field(array, columns, allocate) for array in arrays]

    def _read_field(self, array: "zarr.Array[Any]", columns: slice, allocate: Allocator) -> Floats:
        assert array.shards
        members, levels, all_columns = array.shape
        chunk_members, _, slab_width = array.chunks
        sharding = Sharding(chunk_members, slab_width, array.shards[2] // slab_width)
        padded_members = members + -members % chunk_members  # chunks are read whole
        start, stop, _ = columns.indices(all_columns)

        pieces = []
        for first in range(start - start % slab_width, stop, slab_width):
            slab = allocate((padded_members, levels, slab_width), array.dtype.newbyteorder("<"))
            sharding.read(self.path / array.path, first, slab)
            wanted = slice(max(start - first, 0), stop - first)
            pieces.append(slab[:members, :, wanted])
        if len(pieces) == 1:
            return pieces[0]  # without a copy
        return np.concatenate(pieces, axis=2)

    def _coordinates(self, *names: str) -> dict[str, Floats]:
        """Those of these names that are stored."""
        with reading(self.path) as store:
            group = zarr.open_consolidated(store, mode="r", zarr_format=3)
            return {name: np.asarray(open_array(store, name)[:]) for name in names if name in group}


def _array_name(label: str) -> str:
    """Labels are free text, but an array's name is a folder's too."""
    name = quote(label, safe="").replace(".", "%2E")
    if name.startswith("_"):
        return "%5F" + name[1:]
    return name
