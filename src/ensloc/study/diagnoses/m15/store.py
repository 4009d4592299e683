"""Where M15's numbers are kept: a cycle's in ``diagnosis.zarr``, and the study's in ``m15.nc``."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from ensloc.core.arrays import Floats
from ensloc.core.separation import Classes
from ensloc.methods.m15.class_sums import CANDIDATE_THRESHOLDS, ClassSums
from ensloc.methods.m15.moments import MOMENTS
from ensloc.runtime.zarr_io import create_array, open_array, reading, write_dataset

LENGTHS_FILE = "m15.nc"

_GROUP = "moments"
_SUMS = f"{_GROUP}/sums"
_COVERAGE = f"{_GROUP}/coverage"


def read_lengths(folder: Path) -> xr.Dataset:
    """From a study's output folder."""
    return xr.load_dataset(folder / LENGTHS_FILE, engine="netcdf4")


@dataclass(frozen=True)
class MomentStore:
    """The group ``moments``. It is too large to hold, so it goes by one variable and region.

    Region 0 is the whole domain.
    """

    path: Path  # of diagnosis.zarr

    def create(
        self,
        *,
        variables: int,
        regions: int,
        repeats: int,
        classes: Classes,
        levels: int,
        members: int,
    ) -> None:
        write_dataset(xr.Dataset(coords={"moment": list(MOMENTS)}), self.path, _GROUP)
        outer_sizes = {"variable": variables, "region": regions}
        inner_sizes = {
            "repeat": repeats,
            "moment": len(MOMENTS),
            "separation": classes.size,
            # The sums are symmetric in the two levels, so the upper triangle is enough.
            "level_pair": levels * (levels + 1) // 2,
        }
        create_array(
            self.path,
            _SUMS,
            outer_sizes | inner_sizes,
            dtype="float64",
            chunks=(1, 1, *inner_sizes.values()),
            attributes={"class_width": classes.width, "members": members},
        )
        shares = levels + len(CANDIDATE_THRESHOLDS)
        sizes = outer_sizes | {"level_then_threshold": shares}
        create_array(self.path, _COVERAGE, sizes, dtype="float64", chunks=(1, 1, shares))

    def write(self, variable: int, region: int, sums: ClassSums) -> None:
        rows, columns = np.triu_indices(len(sums.coverage))
        shares = np.concatenate([sums.coverage, sums.coverage_by_threshold])
        self._write(_SUMS, variable, region, sums.moments[..., rows, columns])
        self._write(_COVERAGE, variable, region, shares)

    def read(self, variable: int, region: int) -> ClassSums:
        with reading(self.path):
            triangles = np.asarray(self._arrays[_SUMS][variable, region])
            shares = np.asarray(self._arrays[_COVERAGE][variable, region])
        coverage, coverage_by_threshold = np.split(shares, [-len(CANDIDATE_THRESHOLDS)])
        levels = len(coverage)
        rows, columns = np.triu_indices(levels)
        place_in_triangle = np.empty((levels, levels), dtype=int)
        place_in_triangle[rows, columns] = np.arange(len(rows))
        place_in_triangle[columns, rows] = np.arange(len(rows))
        moments = triangles[..., place_in_triangle]
        members = int(str(self._arrays[_SUMS].attrs["members"]))
        return ClassSums(moments, coverage, coverage_by_threshold, members)

    def classes(self) -> Classes:
        sums = self._arrays[_SUMS]
        return Classes(float(str(sums.attrs["class_width"])), sums.shape[-2])

    def _write(self, name: str, variable: int, region: int, values: Floats) -> None:
        array = zarr.open_array(self.path, path=name, mode="r+", zarr_format=3)
        # A chunk of zeros must be written too, or it counts as lost.
        array.with_config({"write_empty_chunks": True})[variable, region] = values

    @cached_property
    def _arrays(self) -> dict[str, "zarr.Array[Any]"]:
        with reading(self.path) as store:
            return {name: open_array(store, name) for name in (_SUMS, _COVERAGE)}
