"""The observations of one cycle and the members' prior H(x), whichever system wrote them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.separation import EARTH_RADIUS

UNKNOWN = -1  # a station or a channel that the file does not give

FileFormat = Literal["dart", "ioda", "table"]
Times = NDArray[np.datetime64]


class VerticalKind(IntEnum):
    """What an observation's vertical value is."""

    NONE = 0  # it has no single place in the vertical, and the value is NaN
    PRESSURE = 1  # hPa
    HEIGHT = 2  # m, upwards. DART's ocean models give their depths as this
    DEPTH = 3  # m, downwards
    MODEL_LEVEL = 4
    SCALE_HEIGHT = 5  # a difference of it is one of ln p
    SURFACE = 6  # the value is the elevation in m, or NaN


class Verdict(IntEnum):
    """Whether the system assimilated an observation, or else why not."""

    ACCEPTED = 0
    OTHER_CHECK = 1
    PASSIVE = 2  # it passed all checks, so it may verify
    INCOMPLETE = 3
    OPERATOR_FAILED = 4
    NOT_SELECTED = 5
    FLAGGED_BEFORE = 6
    OUTLIER = 7
    NO_VERTICAL_CONVERSION = 8

    @property
    def in_words(self) -> str:
        """To follow a count, as in '12 were outliers'."""
        return _VERDICT_WORDS[self]


_VERDICT_WORDS = {
    Verdict.ACCEPTED: "accepted",
    Verdict.OTHER_CHECK: "rejected by the system's checks",
    Verdict.PASSIVE: "only monitored",
    Verdict.INCOMPLETE: "without a value, an error or a place",
    Verdict.OPERATOR_FAILED: "without H(x) for some member",
    Verdict.NOT_SELECTED: "not selected for assimilation",
    Verdict.FLAGGED_BEFORE: "flagged before the assimilation",
    Verdict.OUTLIER: "too far from the prior",
    Verdict.NO_VERTICAL_CONVERSION: "without a place in the system's vertical coordinate",
}


@dataclass(frozen=True)
class ObservationTable:
    """One row for each observation, rejected ones too, in the order in which the system has them.

    An accepted or passive row has a value, a positive error, a place and every member's H(x).
    A ring, such as Lorenz-96's, lies along the equator, so great circles give its distances.
    """

    type_names: tuple[str, ...]
    type: Integers  # an index into the names
    value: Floats
    error: Floats  # its standard deviation
    latitude: Floats  # degrees
    longitude: Floats  # degrees, from 0 to 360
    vertical: Floats
    vertical_kind: Integers  # a VerticalKind
    time: Times  # to the second, or NaT
    verdict: Integers  # a Verdict
    station: Integers  # the same number for one sonde, flight or footprint, or UNKNOWN
    channel: Integers  # or UNKNOWN
    prior: Floats  # H(x) as [observation, member], in float32; without members if none were read
    file_format: FileFormat
    ring_length: float | None  # once around, in the system's own unit; None on the globe

    def __len__(self) -> int:
        return len(self.value)

    @property
    def members(self) -> int:
        return int(self.prior.shape[1])

    @property
    def accepted(self) -> Booleans:
        return np.asarray(self.verdict == Verdict.ACCEPTED)

    @property
    def rejected(self) -> dict[Verdict, int]:
        """How many were not accepted, for each reason."""
        verdicts, counts = np.unique(self.verdict[~self.accepted], return_counts=True)
        return dict(zip(map(Verdict, verdicts), counts.tolist(), strict=True))

    @property
    def km_per_unit(self) -> float:
        """Divide a distance in km by this to have it in the ring's unit. It is 1 on the globe."""
        if self.ring_length is None:
            return 1.0
        return 2 * np.pi * EARTH_RADIUS / self.ring_length

    def rows(self, chosen: Booleans | Integers | slice) -> "ObservationTable":
        """A table of these rows, with the same type names."""
        return replace(self, **{name: getattr(self, name)[chosen] for name in COLUMNS})


COLUMNS = tuple(
    field.name
    for field in fields(ObservationTable)
    if field.name not in ("type_names", "file_format", "ring_length")
)


def observation_table(
    *,
    type_names: Sequence[str],
    type: ArrayLike,
    value: ArrayLike,
    error: ArrayLike,
    latitude: ArrayLike,
    longitude: ArrayLike,
    vertical: ArrayLike = np.nan,
    vertical_kind: ArrayLike = VerticalKind.NONE,
    time: ArrayLike = "NaT",
    verdict: ArrayLike = Verdict.ACCEPTED,
    station: ArrayLike = UNKNOWN,
    channel: ArrayLike = UNKNOWN,
    prior: ArrayLike | None = None,
    file_format: FileFormat = "table",
    ring_length: float | None = None,
) -> ObservationTable:
    """A table that keeps the promises of ``ObservationTable``, whose fields these are.

    A single number stands for all rows. Rows that lack something are rejected, and types without
    a row are dropped. A ``prior`` in float32 is not copied.
    """
    count = np.size(value)

    def column(values: ArrayLike, dtype: Any) -> NDArray[Any]:
        return np.broadcast_to(np.asarray(values, dtype), count).copy()

    used, types = np.unique(column(type, np.int64), return_inverse=True)
    with np.errstate(all="ignore"):
        table = ObservationTable(
            type_names=tuple(type_names[index] for index in used),
            type=types.astype(np.int32),
            value=column(value, np.float64),
            error=column(error, np.float64),
            latitude=column(latitude, np.float64),
            longitude=column(longitude, np.float64),
            vertical=column(vertical, np.float64),
            vertical_kind=column(vertical_kind, np.int8),
            time=column(time, "datetime64[s]"),
            verdict=column(verdict, np.int8),
            station=column(station, np.int64),
            channel=column(channel, np.int32),
            prior=np.asarray(np.empty((count, 0)) if prior is None else prior, np.float32),
            file_format=file_format,
            ring_length=ring_length,
        )
        _settle_places(table)
        _reject_incomplete(table)
    return table


def translated(codes: Floats | Integers, meanings: Mapping[int, int], otherwise: int) -> Integers:
    """A system's own codes as Verdicts or VerticalKinds."""
    result = np.full(len(codes), otherwise, np.int8)
    for code, meaning in meanings.items():
        result[codes == code] = meaning
    return result


def _settle_places(table: ObservationTable) -> None:
    is_on_earth = (np.abs(table.latitude) <= 90) & (np.abs(table.longitude) <= 720)
    table.latitude[~is_on_earth] = np.nan
    table.longitude[:] = np.where(is_on_earth, table.longitude % 360, np.nan)

    is_known = np.isfinite(table.vertical)
    is_known &= (table.vertical_kind != VerticalKind.PRESSURE) | (table.vertical > 0)
    is_known &= table.vertical_kind != VerticalKind.NONE
    table.vertical[~is_known] = np.nan
    table.vertical_kind[~is_known & (table.vertical_kind != VerticalKind.SURFACE)] = (
        VerticalKind.NONE
    )


def _reject_incomplete(table: ObservationTable) -> None:
    has_passed = np.isin(table.verdict, (Verdict.ACCEPTED, Verdict.PASSIVE))
    has_priors = np.isfinite(table.prior.sum(axis=1))
    table.verdict[has_passed & ~has_priors] = Verdict.OPERATOR_FAILED
    is_complete = np.isfinite(table.value + table.error + table.latitude) & (table.error > 0)
    table.verdict[has_passed & ~is_complete] = Verdict.INCOMPLETE
