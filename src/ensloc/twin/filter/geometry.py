"""How observations and state lie to each other, in the one form that the filter knows.

Values come in *sites* of several *fields*. On a globe, a site is a column or a station. A ring is a
single site with each point as a field, and a single station with each observation as a kind. Pairs
that share a localization form a *subset*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.separation import EARTH_RADIUS, arc_of, chord_of
from ensloc.twin.grids import Globe, Grid, Ring, VariableLevel, region_masks, sphere_of

_CLASSES_PER_SPACING = 2.5
_CROWDING = 1.25  # towards the poles: the mean spacing over that to the nearest column, at most


class Side(NamedTuple):
    """What an observation updates: the state, or the observations that are yet to come."""

    sites: int
    near: Integers  # [station, neighbour]: the sites within reach, the nearest first
    classes: Integers  # [station, neighbour]: of their distances; the count of classes pads a row
    subsets: Integers  # [kind, class, field]
    adjacent: Integers  # [2, field]: the field on either side of each, or −1

    @property
    def fields(self) -> int:
        return int(self.subsets.shape[2])

    def taps(self, radius: int) -> Integers:
        """``[2 × radius + 1, field]``: the fields around each, and −1 beyond the ends."""
        rows: list[Integers] = [np.arange(self.fields)]
        before, after = np.pad(self.adjacent, [(0, 0), (0, 1)], constant_values=-1)
        for _ in range(radius):
            rows = [before[rows[0]], *rows, after[rows[-1]]]
        return np.array(rows)


@dataclass(frozen=True)
class Geometry:
    grid: Grid
    stations: Integers
    kinds: Sequence[VariableLevel]  # on a globe
    state: Side
    observed: Side
    distance: Floats  # [subset]; on a ring with a sign, which is that of the direction
    log_pressure: Floats  # [subset]
    regions: Sequence[str]  # of the scores; the first is everywhere
    region_weights: Floats  # [region, site], each adding up to 1
    station_regions: Integers
    variables: Sequence[str]
    variable_of: Integers  # [field]
    never_negative: Booleans  # [field]
    class_width: float = 0  # km

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.state, self.observed

    @property
    def shares_subsets(self) -> bool:
        """Whether the observations are the whole state itself, and are localized like it."""
        return bool(self.observed.subsets.min() <= self.state.subsets.max())

    def totals(self, by_side: Sequence[Floats]) -> Floats:
        """Add up each side's ``[kind, class, field]`` by subset."""
        total = np.zeros(len(self.distance))
        for side, values in zip(self.sides, by_side, strict=True):
            total += np.bincount(side.subsets.ravel(), values.ravel(), len(total))
        return total


def ring_geometry(ring: Ring, stations: Integers, *, is_direct: bool) -> Geometry:
    size, nowhere = ring.size, np.zeros((1, 1), np.int32)

    def side(positions: Integers, first: int) -> Side:
        steps = (positions - stations[:, np.newaxis] + size // 2) % size
        around = (np.arange(len(positions)) + np.array([[-1], [1]])) % len(positions)
        return Side(1, nowhere, nowhere, first + steps[:, np.newaxis], around)

    distance = np.tile(np.arange(size, dtype=float) - size // 2, 1 if is_direct else 2)
    return Geometry(
        grid=ring,
        stations=stations,
        kinds=(),
        state=side(np.arange(size), 0),
        observed=side(stations, 0 if is_direct else size),
        distance=distance,
        log_pressure=np.zeros_like(distance),
        regions=["ring"],
        region_weights=np.ones((1, 1)),
        station_regions=np.zeros(1, np.int64),
        variables=["X"],
        variable_of=np.zeros(size, np.int64),
        never_negative=np.zeros(size, bool),
    )


def globe_geometry(
    globe: Globe, stations: Integers, kinds: Sequence[VariableLevel], reach: float
) -> Geometry:
    """Nothing beyond ``reach`` km is ever updated."""
    sphere = sphere_of(globe)
    position, if_everywhere = sphere.position, EARTH_RADIUS * np.sqrt(4 * np.pi / len(sphere.area))
    spacing = min(if_everywhere, _CROWDING * sphere.spacing)
    width = float(f"{spacing / _CLASSES_PER_SPACING:.2g}")
    classes = int(min(reach, np.pi * EARTH_RADIUS) / width) + 1
    targets = [*globe.fields, *kinds]
    subsets = np.arange(len(kinds) * classes * len(targets)).reshape(len(kinds), classes, -1)

    def side(sites: Floats, fields: Sequence[VariableLevel], own: Integers) -> Side:
        tree, chord = KDTree(sites), chord_of((classes - 0.5) * width)
        most = np.max(tree.query_ball_point(position[stations], chord, return_length=True))
        chords, near = tree.query(position[stations], k=np.arange(most) + 1)
        numbers = np.minimum(np.rint(arc_of(np.asarray(chords)) / width), classes)
        return Side(
            len(sites), np.asarray(near, np.int32), numbers.astype(np.int32), own, _adjacent(fields)
        )

    height, own_height = (np.log([p for _, p in each]) for each in (targets, kinds))
    apart = np.abs(own_height[:, np.newaxis, np.newaxis] - height)
    regions = region_masks(globe)
    masks = np.array(list(regions.values()))
    weights = masks * (1.0 if globe.areas is None else globe.areas)
    variables = list(dict.fromkeys(variable for variable, _ in globe.fields))
    return Geometry(
        grid=globe,
        stations=stations,
        kinds=kinds,
        state=side(position, globe.fields, subsets[..., : len(globe.fields)]),
        observed=side(position[stations], kinds, subsets[..., len(globe.fields) :]),
        distance=np.broadcast_to(width * np.arange(classes)[:, np.newaxis], subsets.shape).ravel(),
        log_pressure=np.broadcast_to(apart, subsets.shape).ravel(),
        regions=list(regions),
        region_weights=weights / weights.sum(axis=1, keepdims=True),
        station_regions=1 + masks[1:, stations].argmax(axis=0),
        variables=variables,
        variable_of=np.array([variables.index(variable) for variable, _ in globe.fields]),
        never_negative=np.array([variable in globe.never_negative for variable, _ in globe.fields]),
        class_width=width,
    )


def _adjacent(fields: Sequence[VariableLevel]) -> Integers:
    names = np.array([variable for variable, _ in fields])
    joined, own = names[1:] == names[:-1], np.arange(len(names))
    return np.array(
        [np.where(np.r_[False, joined], own - 1, -1), np.where(np.r_[joined, False], own + 1, -1)]
    )
