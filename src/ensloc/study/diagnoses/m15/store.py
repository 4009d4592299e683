"""The group ``moments`` of ``diagnosis.zarr``: a cycle's sums for each variable and region.

It is too large to hold at once, so it is written and read one such part at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from ensloc.core.separation import Classes
from ensloc.methods.m15.class_sums import CANDIDATE_THRESHOLDS, ClassSums
from ensloc.methods.m15.moments import MOMENTS
from ensloc.runtime.zarr_io import create_array, open_array, reading, write_dataset

_GROUP = "moments"
_SUMS, _COVERAGE = f"{_GROUP}/sums", f"{_GROUP}/coverage"

Part = tuple[int, int]  # the numbers of a variable and a region; region 0 is the whole domain


@dataclass(frozen=True)
class MomentStore:
    path: Path  # of diagnosis.zarr

    def create(
        self, parts: Part, repeats: int, classes: Classes, levels: Sequence[float], members: int
    ) -> None:
        """``parts`` counts the variables and the regions."""
        write_dataset(xr.Dataset(coords={"moment": list(MOMENTS)}), self.path, _GROUP)
        outer = {"variable": parts[0], "region": parts[1]}
        # The sums are symmetric in the two levels, so the upper triangle is enough.
        inner = {
            "moment": len(MOMENTS),
            "separation": classes.size,
            "level_pair": len(levels) * (len(levels) + 1) // 2,
        }
        create_array(
            self.path,
            _SUMS,
            outer | {"repeat": repeats} | inner,
            dtype="float64",
            chunks=(1, 1, repeats, *inner.values()),
            attributes={"class_width": classes.width, "members": members},
        )
        shares = len(levels) + len(CANDIDATE_THRESHOLDS)
        sizes = outer | {"level_then_threshold": shares}
        create_array(self.path, _COVERAGE, sizes, dtype="float64", chunks=(1, 1, shares))

    def write(self, part: Part, sums: ClassSums) -> None:
        upper = np.triu_indices(len(sums.coverage))
        contents = sums.moments[..., *upper], np.r_[sums.coverage, sums.coverage_by_threshold]
        for name, values in zip((_SUMS, _COVERAGE), contents, strict=True):
            array = zarr.open_array(self.path, path=name, mode="r+", zarr_format=3)
            array.with_config({"write_empty_chunks": True})[part] = values  # or it counts as lost

    def read(self, part: Part) -> ClassSums:
        with reading(self.path):
            packed, shares = (np.asarray(array[part]) for array in self._arrays)
        coverage, coverage_by_threshold = np.split(shares, [-len(CANDIDATE_THRESHOLDS)])
        rows, columns = np.triu_indices(len(coverage))
        place = np.empty((len(coverage),) * 2, dtype=int)
        place[rows, columns] = place[columns, rows] = np.arange(len(rows))
        members = int(str(self._arrays[0].attrs["members"]))
        return ClassSums(packed[..., place], coverage, coverage_by_threshold, members)

    def classes(self) -> Classes:
        sums = self._arrays[0]
        return Classes(float(str(sums.attrs["class_width"])), sums.shape[-2])

    @cached_property
    def _arrays(self) -> list["zarr.Array[Any]"]:
        with reading(self.path) as store:
            return [open_array(store, name) for name in (_SUMS, _COVERAGE)]
