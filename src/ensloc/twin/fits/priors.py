"""What the fits learn from: the prior ensembles that a run has kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ensloc.core.arrays import Floats
from ensloc.core.statistics.slabs import Reference
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.interfaces import Operator


class Snapshot(NamedTuple):
    """One cycle of a run."""

    cycle: int
    states: Floats  # [member, point]: the prior, after inflation
    truth: Floats  # [point]: of the nature run


@dataclass(frozen=True)
class Priors:
    """The snapshots of one run, and how that run observed them."""

    geometry: Geometry
    operator: Operator
    read: Callable[[], Iterator[Snapshot]]  # one at a time, since all may not fit in memory
    length: int  # how many snapshots there are
    reference: Reference  # whether a subsample belongs to the ensemble that it is compared with
