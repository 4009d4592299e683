"""``ensemble.zarr``: a cycle on the study's levels, written by tiles and read by column blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import numpy as np
import xarray as xr
import zarr

from ensloc.arrays import Floats, Integers, spans
from ensloc.readers.footprint import Footprint
from ensloc.readers.inventory import Inventory
from ensloc.statistics.sums import WEIGHT
from ensloc.store.zarr_io import create_array, open_array, reading, write_dataset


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
        *,
        members_per_chunk: int,
        columns_per_chunk: int,
    ) -> None:
        coords = {
            "member": inventory.members,
            "level": ("level", list(levels), {"units": "hPa"}),
            "column": ("column", footprint.positions, {"long_name": "position in the grid"}),
        } | {name: ("column", values) for name, values in footprint.coordinates.items()}
        write_dataset(xr.Dataset(coords=coords), self.path)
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
                chunks=(members_per_chunk, len(levels), columns_per_chunk),
                fill_value=np.nan,
                attributes={"long_name": label, "units": variable.units},
            )

    def write(self, members: slice, columns: slice, fields: Sequence[Floats]) -> None:
        """Write whole chunks, so that no two workers touch the same file."""
        for label, field in zip(self.labels, fields, strict=True):
            open_array(self.path, _array_name(label), "r+")[members, :, columns] = field

    def column_blocks(self) -> list[slice]:
        with reading(self.path) as store:
            array = open_array(store, _array_name(self.labels[0]), "r")
            return spans(array.shape[2], array.chunks[2])

    def location(self) -> dict[str, Floats]:
        """Each column's ``latitude`` and ``longitude`` in degrees, if the input gave them."""
        return self._coordinates("latitude", "longitude")

    def positions(self) -> Integers:
        """Each column's position in the flattened grid."""
        return self._coordinates("column")["column"].astype(np.int64)

    def weights(self) -> Floats | None:
        return self._coordinates(WEIGHT).get(WEIGHT)

    def _coordinates(self, *names: str) -> dict[str, Floats]:
        with reading(self.path) as store:
            group = zarr.open_consolidated(store, mode="r")
            return {n: np.asarray(open_array(store, n, "r")[:]) for n in names if n in group}

    def read(self, columns: slice) -> list[Floats]:
        """Each variable's ``[member, level, column]``."""
        with reading(self.path) as store:
            arrays = [open_array(store, _array_name(label), "r") for label in self.labels]
            return [np.asarray(array[:, :, columns]) for array in arrays]
