"""What an observation sequence means, in either form. It follows DART's obs_sequence_mod."""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, spans
from ensloc.core.errors import InputError
from ensloc.readers.observations.dart.header import SequenceHeader
from ensloc.readers.observations.opening import DamageError
from ensloc.readers.observations.table import (
    ObservationTable,
    Verdict,
    VerticalKind,
    observation_table,
    translated,
)

_MISSING = -888888
_END_OF_LIST = -1
_FIRST_DAY = np.datetime64("1601-01-01T00:00:00")
_USUAL_QC_THRESHOLD = 3  # the default of input_qc_threshold
_MEMBERS_AT_A_TIME = 8
_VERDICTS = {
    0: Verdict.ACCEPTED,
    1: Verdict.PASSIVE,
    2: Verdict.ACCEPTED,  # only the posterior's H(x) failed
    3: Verdict.PASSIVE,  # the same
    4: Verdict.OPERATOR_FAILED,
    5: Verdict.NOT_SELECTED,
    6: Verdict.FLAGGED_BEFORE,
    7: Verdict.OUTLIER,
    8: Verdict.NO_VERTICAL_CONVERSION,
}
_VERTICAL_KINDS = {
    -2: VerticalKind.NONE,
    -1: VerticalKind.SURFACE,
    1: VerticalKind.MODEL_LEVEL,
    2: VerticalKind.PRESSURE,
    3: VerticalKind.HEIGHT,
    4: VerticalKind.SCALE_HEIGHT,
}


class Definition(NamedTuple):
    """What follows an observation's copies and flags."""

    next: int
    type: int  # negative for an identity observation
    channel: int
    seconds: int
    days: int
    error_variance: float


def other_locations(found: str) -> InputError:
    return InputError(
        f"its locations are {found}, and ensloc knows those of DART's threed_sphere and oned. "
        "Convert it to the plain table, with latitudes and longitudes."
    )


class Collector:
    """Gathers the observations. It grows with them, so a wrong count in the header costs nothing.

    ``wanted`` says which of an observation's copies and flags ``add`` takes, in the file's order.
    """

    def __init__(self, header: SequenceHeader, *, members: bool) -> None:
        self._header = header
        self._member_copies = header.member_copies() if members else []
        self._value_copy = header.value_copy(is_needed=members)
        self._flag, self._is_darts_flag = header.flag()
        chosen = {self._value_copy, self._flag, *self._member_copies}
        self.wanted = sorted(index for index in chosen if index is not None)
        self._exact = [index for index in (self._value_copy, self._flag) if index is not None]
        self._exact_places = [self.wanted.index(index) for index in self._exact]
        self._priors = array("f")
        self._rows = array("d")
        self._location_size = 0
        self.count = 0

    def add(self, values: list[float], location: Sequence[float], definition: Definition) -> None:
        """A location is a position on the ring, or longitude, latitude, vertical and its kind."""
        if self.count and len(location) != self._location_size:
            raise DamageError(f"observation {self.count + 1:,} has another kind of location")
        self._location_size = len(location)
        self._rows.extend((*definition, *location, *[values[at] for at in self._exact_places]))
        for place in sorted(self._exact_places, reverse=True):
            del values[place]
        self._priors.fromlist(values)
        self.count += 1

    def table(self) -> ObservationTable:
        if self.count != self._header.count:
            state = "truncated" if self.count < self._header.count else "damaged"
            raise DamageError(
                f"it is {state}: it has {self.count:,} observations, "
                f"and its header says {self._header.count:,}"
            )
        location_size = self._location_size or 4
        width = len(Definition._fields) + location_size + len(self._exact)
        rows: Floats = np.frombuffer(self._rows).reshape(self.count, width)
        prior: Floats = np.frombuffer(self._priors, np.float32)
        prior = prior.reshape(self.count, len(self._member_copies))
        order = _linked_order(self._header.first, rows[:, 0])
        rows = _put_in_order(rows, order)
        prior = _put_in_order(prior, order)

        _, types, channel, seconds, days, variance, *rest = rows.T
        exact: dict[int | None, Floats] = dict(zip(self._exact, rest[location_size:], strict=True))
        type_names, type_index = _named_types(types, self._header.type_names)
        with np.errstate(all="ignore"):
            return observation_table(
                type_names=type_names,
                type=type_index,
                value=exact.get(self._value_copy, np.zeros(len(rows))),
                error=np.sqrt(variance),
                time=_FIRST_DAY + (86400 * days + seconds).astype("timedelta64[s]"),
                verdict=self._verdicts(exact.get(self._flag)),
                channel=channel,
                prior=prior,
                file_format="dart",
                **_places(rest[:location_size]),
            )

    def _verdicts(self, flags: Floats | None) -> Integers | Verdict:
        if flags is None:
            return Verdict.ACCEPTED
        if self._is_darts_flag:
            return translated(flags, _VERDICTS, Verdict.OTHER_CHECK)
        return np.where(flags > _USUAL_QC_THRESHOLD, Verdict.FLAGGED_BEFORE, Verdict.ACCEPTED)


def _linked_order(first: int, following: Floats) -> Integers:
    """The rows in the list's order. DART deletes an observation by leaving it out of the list."""
    is_linked = bytearray(len(following))
    order = array("q")
    key = first if len(following) else _END_OF_LIST
    while key != _END_OF_LIST:
        if not 1 <= key <= len(following) or is_linked[key - 1]:
            raise DamageError(f"the list that links its observations is broken at number {key}")
        is_linked[key - 1] = True
        order.append(key - 1)
        key = int(following[key - 1])
    return np.frombuffer(order, np.int64)


def _put_in_order(values: Floats, order: Integers) -> Floats:
    """In place, as they may fill the memory. What is missing becomes NaN."""
    for columns in spans(values.shape[1], _MEMBERS_AT_A_TIME):
        block = values[order, columns]
        block[block == _MISSING] = np.nan
        values[: len(order), columns] = block
    return values[: len(order)]


def _named_types(numbers: Floats, names: dict[int, str]) -> tuple[list[str], Integers]:
    # An identity observation's type is minus its index in the state, which may look missing.
    distinct, index = np.unique(np.where(numbers >= 0, numbers, -1), return_inverse=True)
    known = names | {-1: "IDENTITY"}
    for number in distinct:
        if number not in known:
            raise DamageError(f"its header has no name for the observation type {number:.0f}")
    merged_names, merged = np.unique([known[number] for number in distinct], return_inverse=True)
    return merged_names.tolist(), merged[index]


def _places(location: Sequence[Floats]) -> dict[str, Any]:
    if len(location) == 1:
        return {"latitude": 0, "longitude": 360 * location[0], "ring_length": 1.0}
    longitude, latitude, vertical, which_vertical = location
    kind = translated(which_vertical, _VERTICAL_KINDS, VerticalKind.NONE)
    latitude = np.degrees(latitude)
    is_at_a_pole = np.isclose(np.abs(latitude), 90)  # rounding may have moved it beyond
    return {
        "latitude": np.where(is_at_a_pole, latitude.clip(-90, 90), latitude),
        "longitude": np.degrees(longitude),
        "vertical": np.where(kind == VerticalKind.PRESSURE, vertical / 100, vertical),
        "vertical_kind": kind,
    }
