"""What the fits learn from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ensloc.core.arrays import Floats
from ensloc.core.statistics.slabs import Reference
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.interfaces import Operator


class Snapshot(NamedTuple):
    cycle: int
    states: Floats  # [member, point]: the prior, after inflation
    truth: Floats  # [point]


@dataclass(frozen=True)
class Priors:
    """Those that one run has kept."""

    geometry: Geometry
    operator: Operator
    read: Callable[[], Iterator[Snapshot]]
    reference: Reference  # whether a subsample is part of the ensemble that it is compared with
