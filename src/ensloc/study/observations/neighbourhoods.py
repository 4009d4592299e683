"""Turn a sampled patch into what the trials work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ensloc.core.arrays import Floats, Integers
from ensloc.readers.observations import ObservationTable
from ensloc.study.observations.groups import joined_by_cell, sharing_groups
from ensloc.study.observations.sampling import SampledPatch, distinct_places
from ensloc.study.observations.settings import WithholdingKeys
from ensloc.study.observations.verticals import ComparedVertical
from ensloc.verification.trials.patch import Points
from ensloc.verification.trials.withholding import Neighbourhood


@dataclass(frozen=True)
class NeighbourhoodMaker:
    keys: WithholdingKeys
    type_names: tuple[str, ...]  # the study's; each cycle numbers its own
    vertical: ComparedVertical
    mean_departures: "pd.Series[float]"  # by type and channel

    def neighbourhood(self, patch: SampledPatch) -> Neighbourhood:
        """Values are taken from the prior's mean, and divided by their errors."""
        table = patch.table
        names = [table.type_names[number] for number in table.type]
        places, site = distinct_places(table.latitude, table.longitude)
        types = np.array([self._number_of_type[name] for name in names])
        mean = table.prior.mean(axis=1, dtype=np.float64)
        departures = table.value - mean - self._mean_departure(names, table.channel)
        return Neighbourhood(
            distances=places.distances(places.located, places.located).astype(np.float32),
            points=Points(site, self.vertical.positions(table), types, np.zeros_like(types)),
            type_names=self.type_names,
            members=((table.prior.T - mean) / table.error).astype(np.float32),
            values=departures / table.error,
            group=self._groups(table),
            is_assimilated=table.accepted,
            may_verify=patch.block >= 0,
            block=patch.block,
        )

    def _groups(self, table: ObservationTable) -> Integers:
        groups = sharing_groups(table) if self.keys.by == "station" else np.arange(len(table))
        if self.keys.least_distance:
            return joined_by_cell(groups, table, self.keys.least_distance)
        return groups

    def _mean_departure(self, names: list[str], channels: Integers) -> Floats:
        return np.array([self._by_class[key] for key in zip(names, channels.tolist(), strict=True)])

    @cached_property
    def _number_of_type(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.type_names)}

    @cached_property
    def _by_class(self) -> dict[object, float]:
        return dict(self.mean_departures.items())
