"""Which observations may share an error, and must therefore be withheld together."""

import re
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.separation import cartesian
from ensloc.readers.observations import UNKNOWN, ObservationTable, VerticalKind

_SAME_PLACE = 0.1  # km

# Where a file names no stations, as DART's do not, the names of the types tell what moves.
_DRIFTS = re.compile(r"SONDE|PILOT|PIBAL|GPSRO|GNSSRO", re.IGNORECASE)
_FLIES = re.compile(r"AIRCRAFT|ACARS|AMDAR|AIREP|MODE_?S", re.IGNORECASE)
_DRIFT_BETWEEN_LEVELS = 20.0  # km
_NEIGHBOURS = 8
_FASTEST_FLIGHT = 0.35  # km/s, over the ground
_FASTEST_CLIMB = 0.02  # km/s
_LONGEST_SILENCE = 1200  # s, between two reports of a flight
_ROUNDED_TIME = 60  # s: many reports give whole minutes
_ACROSS_PER_UP = 100  # so that a report on the same flight level counts as nearer
_KM_PER_SCALE_HEIGHT = 7.5

_CELL_PER_LEAST_DISTANCE = 4

_Links = tuple[Integers, Integers]


def sharing_groups(table: ObservationTable) -> Integers:
    """A number for each observation. Those of a station, place, profile or flight have the same."""
    position = cartesian(table.latitude, table.longitude)
    starts, ends = map(np.concatenate, zip(*_links(table, position), strict=True))
    graph = coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(len(table), len(table)))
    return np.asarray(connected_components(graph, directed=False)[1])


def joined_by_cell(groups: Integers, table: ObservationTable, least_distance: float) -> Integers:
    """Join the groups that start in one cell of a lattice.

    In a dense network, only the inside of a withheld cell is that far from all that is assimilated.
    """
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    position = cartesian(table.latitude[first], table.longitude[first])
    cells = np.floor(position / (_CELL_PER_LEAST_DISTANCE * max(least_distance, _SAME_PLACE)))
    return np.asarray(np.unique(cells, axis=0, return_inverse=True)[1][group])


def _links(table: ObservationTable, position: Floats) -> Iterator[_Links]:
    rows = np.arange(len(table))
    yield from _near_each_other(rows, position, _SAME_PLACE)

    is_named = table.station != UNKNOWN
    yield rows[is_named], rows[is_named][_first_alike(table.station[is_named])]

    drifting = rows[~is_named & _is_type(table, _DRIFTS)]
    yield from _near_each_other(drifting, position, _DRIFT_BETWEEN_LEVELS)

    flying = rows[~is_named & _is_type(table, _FLIES) & ~np.isnat(table.time)]
    if flying.size:
        yield _flights(table, flying, position)


def _is_type(table: ObservationTable, names: re.Pattern[str]) -> Booleans:
    return np.array([bool(names.search(name)) for name in table.type_names])[table.type]


def _first_alike(values: Floats | Integers) -> Integers:
    """For each row, the first that equals it."""
    _, first, inverse = np.unique(values, axis=0, return_index=True, return_inverse=True)
    return np.asarray(first[inverse])


def _near_each_other(rows: Integers, position: Floats, distance: float) -> Iterator[_Links]:
    first = rows[_first_alike(position[rows])]
    yield rows, first
    places = np.unique(first)
    pairs = KDTree(position[places]).query_pairs(distance, output_type="ndarray")
    yield places[pairs[:, 0]], places[pairs[:, 1]]


def _flights(table: ObservationTable, rows: Integers, position: Floats) -> _Links:
    """Link each report to the nearest later one that an aircraft could have reached.

    A report has one successor and one predecessor at most, so that busy airspace does not become
    a single flight.
    """
    reports = np.unique(rows[_first_alike(position[rows])])
    seconds = (table.time[reports] - table.time[reports].min()) / np.timedelta64(1, "s")
    altitude = _altitude(table.rows(reports))
    as_flown = [seconds * _FASTEST_FLIGHT, altitude * _ACROSS_PER_UP]
    events = np.column_stack([position[reports], *as_flown])
    ranks = list(range(1, min(_NEIGHBOURS, len(reports)) + 1))
    apart, others = map(np.asarray, KDTree(events).query(events, k=ranks))

    later_by = seconds[others] - seconds[:, np.newaxis]
    flown = np.linalg.norm(events[others, :3] - events[:, np.newaxis, :3], axis=2)
    climbed = np.abs(altitude[others] - altitude[:, np.newaxis])
    is_listed_later = others > np.arange(len(reports))[:, np.newaxis]
    could_follow = (later_by > 0) | ((later_by == 0) & is_listed_later)
    could_follow &= later_by <= _LONGEST_SILENCE
    could_follow &= flown <= _FASTEST_FLIGHT * (later_by + _ROUNDED_TIME)
    could_follow &= climbed <= _FASTEST_CLIMB * (later_by + _ROUNDED_TIME)

    starts = np.flatnonzero(could_follow.any(axis=1))
    choice = could_follow[starts].argmax(axis=1)
    nearest_first = np.argsort(apart[starts, choice], kind="stable")
    starts = starts[nearest_first]
    ends, kept = np.unique(others[starts, choice[nearest_first]], return_index=True)
    return reports[starts[kept]], reports[ends]


def _altitude(table: ObservationTable) -> Floats:
    """Roughly, in km, and 0 where it is not known."""
    altitude = np.where(table.vertical_kind == VerticalKind.HEIGHT, table.vertical / 1000, 0)
    has_pressure = table.vertical_kind == VerticalKind.PRESSURE
    altitude[has_pressure] = -_KM_PER_SCALE_HEIGHT * np.log(table.vertical[has_pressure] / 1000)
    return altitude
