"""One cycle's draw of subsamples, and the Dataset of sums that it leads to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, Integers
from ensloc.core.statistics.slabs import Reference
from ensloc.core.statistics.subsamples import shuffle_members, split_subsamples
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels


@dataclass(frozen=True)
class Draw:
    """The subsamples of one cycle."""

    labels: Sequence[Any]  # of the members
    order: Integers  # positions in `labels`, as drawn
    size: int  # members per subsample
    seed: int
    reference: Reference

    @classmethod
    def of(
        cls, labels: Sequence[Any], cycle: str, size: int, seed: int, reference: Reference
    ) -> "Draw":
        """Draw from the members with these labels. The same seed and cycle give the same draw."""
        order = shuffle_members(labels, seed=seed, cycle=cycle)
        return cls(labels, order, size, seed, reference)

    @property
    def subsamples(self) -> Any:
        """The labels drawn, as ``[subsample, slot]``."""
        labels = np.asarray(self.labels)
        drawn = labels[split_subsamples(self.order, self.size)]
        # Text of a fixed width has no stable form in Zarr.
        return drawn.astype(object) if labels.dtype.kind == "U" else drawn


def label_sums(packed: Floats, draw: Draw, variables: Sequence[str], levels: Levels) -> xr.Dataset:
    """Make the Dataset that ``statistics.zarr`` holds, from ``packed[term, pair]``."""
    statistics = Sums.unpack(packed, levels, draw.size).to_dataset(variables)
    statistics["subsample_members"] = (("subsample", "slot"), draw.subsamples)
    return statistics.assign_attrs(
        members=len(draw.labels), seed=draw.seed, reference=draw.reference
    )
