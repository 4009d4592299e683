"""What a cycle and the evaluation offer to a diagnosis."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.errors import InputError
from ensloc.core.statistics.slabs import Reference
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.cycle import CycleStore
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import Lineage, StateDefinition
from ensloc.study.store.request import EvaluationRequest

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class MapOnWorkers(Protocol):
    """Like ``map``, on the study's Dask workers. The results come in the order of the items."""

    def __call__(
        self, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Iterator[_Result]: ...


@dataclass(frozen=True)
class CycleInput:
    """One cycle, in its diagnose stage."""

    study: Study
    state: StateDefinition
    lineage: Lineage  # of the stages before
    store: CycleStore  # holds their results
    regions: Booleans  # [region, column]; region 0 is the whole domain
    map: MapOnWorkers

    def ensemble(self, labels: Sequence[str]) -> EnsembleStore:
        """These variables of the cycle, on the study's levels."""
        return EnsembleStore(self.store.path(Stage.INTERPOLATE), labels)

    def location(self, needed_by: str, key: str) -> tuple[Floats, Floats]:
        """Each column's latitude and longitude. The error without them advises removing ``key``."""
        location = self.ensemble(self.state.correlated).location()
        if len(location) < 2:
            raise InputError(
                f"{self.lineage.inputs[0].path}: it has no horizontal coordinates, and {needed_by} "
                f"needs the latitude and longitude of each column. Add them, or remove {key}."
            )
        return location["latitude"], location["longitude"]


@dataclass(frozen=True)
class EvaluationInput:
    """The cycles that count, once all are finished."""

    study: Study
    request: EvaluationRequest  # says which of them are for training and which for verification
    results: Mapping[str, Lineage]  # by cycle
    stores: Mapping[str, CycleStore]  # by cycle
    map: MapOnWorkers

    @property
    def state(self) -> StateDefinition:
        return self.results[self.request.training[0]].state

    @property
    def members(self) -> int:
        """Of the cycle that has the fewest."""
        return min(len(result.members) for result in self.results.values())

    @property
    def reference(self) -> Reference:
        return self.study.reference_for(self.state.members)

    def diagnosis_path(self, cycle: str) -> Path:
        """The cycle's ``diagnosis.zarr``."""
        return self.stores[cycle].path(Stage.DIAGNOSE)

    def sums(self, cycles: Sequence[str], size: int) -> Sums:
        """The whole domain's correlation statistics for ``size`` members, over these cycles."""
        stores = [self.stores[cycle] for cycle in cycles]
        return whole_domain_sums(stores, self.state.vertical, size)


def whole_domain_sums(stores: Sequence[CycleStore], levels: Levels, size: int) -> Sums:
    """Over the cycles with these stores, for ``size`` members."""
    packed = sum(store.statistics_store.sums(size)[0][0] for store in stores)
    return Sums.unpack(np.asarray(packed), levels, size)
