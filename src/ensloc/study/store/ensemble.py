"""``ensemble.zarr``: a cycle on the study's levels, written by tiles and read by column blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import xarray as xr
import zarr

from ensloc.core.arrays import Allocator, Floats, Integers, spans
from ensloc.core.statistics.sums import WEIGHT
from ensloc.readers.footprint import Footprint
from ensloc.readers.inventory import Inventory
from ensloc.runtime.shards import Sharding
from ensloc.runtime.zarr_io import create_array, open_array, reading, write_dataset


def _array_name(label: str) -> str:
    """Labels are free text, but an array's name is a folder's too."""
    name = quote(label, safe="").replace(".", "%2E")
    return "%5F" + name[1:] if name.startswith("_") else name


@dataclass(frozen=True)
class EnsembleStore:
    path: Path
    labels: Sequence[str]

    def create(
        self,
        inventory: Inventory,
        levels: Sequence[float],
        footprint: Footprint,
        sharding: Sharding,
    ) -> None:
        coords = {
            "member": inventory.members,
            "level": ("level", list(levels), {"units": "hPa"}),
            "column": ("column", footprint.positions, {"long_name": "position in the grid"}),
        } | {name: ("column", values) for name, values in footprint.coordinates.items()}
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
        with reading(self.path) as store:
            array = open_array(store, _array_name(self.labels[0]))
            return spans(array.shape[2], array.chunks[2])

    def location(self) -> dict[str, Floats]:
        """Each column's ``latitude`` and ``longitude`` in degrees, if the input gave them."""
        return self._coordinates("latitude", "longitude")

    def positions(self) -> Integers:
        """Each column's position in the flattened grid."""
        return self._coordinates("column")["column"].astype(np.int64)

    def weights(self) -> Floats:
        found = self._coordinates(WEIGHT, "column")
        return found.get(WEIGHT, np.ones(len(found["column"])))

    def _coordinates(self, *names: str) -> dict[str, Floats]:
        with reading(self.path) as store:
            group = zarr.open_consolidated(store, mode="r")
            return {n: np.asarray(open_array(store, n)[:]) for n in names if n in group}

    def read(self, columns: slice, allocate: Allocator = np.empty) -> list[Floats]:
        """Each variable's ``[member, level, column]``. One of ``slabs`` is the cheapest."""
        with reading(self.path) as store:
            return [
                self._read(open_array(store, _array_name(label)), columns, allocate)
                for label in self.labels
            ]

    def _read(self, array: "zarr.Array[Any]", columns: slice, allocate: Allocator) -> Floats:
        (members, levels, width), (start, stop, _) = array.chunks, columns.indices(array.shape[2])
        assert array.shards
        sharding = Sharding(members, width, array.shards[2] // width)
        padded = array.shape[0] + -array.shape[0] % members
        parts = []
        for first in range(start - start % width, stop, width):
            values = allocate((padded, levels, width), array.dtype.newbyteorder("<"))
            sharding.read(self.path / array.path, first, values)
            parts.append(values[: array.shape[0], :, max(start - first, 0) : stop - first])
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
