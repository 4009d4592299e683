"""What all of a cycle's observations add up to: their numbers, and their departures by type."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ensloc.core.arrays import Booleans, spans
from ensloc.readers.observations import ObservationTable, Verdict, VerticalKind

_CLASS = ["type", "channel", "verdict", "vertical_kind"]
_SUMS = ["count", "weight", "departure", "square", "spread_share"]
_USABLE = (Verdict.ACCEPTED, Verdict.PASSIVE)
_ROWS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Census:
    """One row for each type, channel, verdict and kind of vertical coordinate.

    With the departure d = y − mean H(x), and the weight w = 1 / (σ² + (1 + 1/N) spread²), a row
    has its count and the sums of w, w d, w d² and w spread². Only usable observations have those.
    """

    classes: pd.DataFrame

    @classmethod
    def of(cls, table: ObservationTable) -> "Census":
        rows = np.flatnonzero(is_usable(table))
        sums = np.zeros((len(_SUMS), len(table)))
        sums[0] = 1
        for span in spans(len(rows), _ROWS_AT_ONCE):
            some = rows[span]
            prior = table.prior[some].astype(np.float64)
            departure = table.value[some] - prior.mean(axis=1)
            variance = prior.var(axis=1, ddof=1)
            weight = 1 / (table.error[some] ** 2 + (1 + 1 / table.members) * variance)
            sums[1:, some] = weight, weight * departure, weight * departure**2, weight * variance
        columns = {name: getattr(table, name) for name in _CLASS}
        frame = pd.DataFrame(columns | dict(zip(_SUMS, sums, strict=True)))
        classes = frame.groupby(_CLASS, as_index=False).sum()
        return cls(classes.assign(type=[table.type_names[index] for index in classes["type"]]))

    @classmethod
    def total(cls, censuses: Iterable["Census"]) -> "Census":
        classes = pd.concat([census.classes for census in censuses])
        return cls(classes.groupby(_CLASS, as_index=False).sum())

    @classmethod
    def from_json(cls, columns: dict[str, list[Any]]) -> "Census":
        return cls(pd.DataFrame(columns))

    def as_json(self) -> dict[str, list[Any]]:
        return {str(name): column.tolist() for name, column in self.classes.items()}

    @property
    def usable(self) -> pd.DataFrame:
        """The classes that passed the system's checks, whether it assimilated them or not."""
        return self.classes[self.classes["verdict"].isin(_USABLE)]

    @property
    def verdicts(self) -> dict[Verdict, int]:
        counts = self.classes.groupby("verdict")["count"].sum()
        return dict(zip(map(Verdict, counts.index), map(int, counts), strict=True))

    @property
    def vertical_kinds(self) -> dict[VerticalKind, int]:
        """How many usable observations have each, the commonest first."""
        counts = self.usable.groupby("vertical_kind")["count"].sum()
        counts = counts.sort_values(ascending=False, kind="stable")
        return dict(zip(map(VerticalKind, counts.index), map(int, counts), strict=True))

    def mean_departures(self) -> "pd.Series[float]":
        """Σ w d / Σ w, by type and channel."""
        sums = self.usable.groupby(["type", "channel"])[_SUMS].sum()
        return sums["departure"] / sums["weight"]

    def by_type(self) -> pd.DataFrame:
        """The most numerous first.

        ``departure_ratio`` is the RMS of the departures, less their channel's mean, over the size
        that errors and spread give them. It is 1 if both are right.
        """
        counts = self.classes.groupby("type")["count"].sum()
        accepted = self.classes[self.classes["verdict"] == Verdict.ACCEPTED]
        channels = self.usable.groupby(["type", "channel"])[_SUMS].sum()
        channels["square"] -= channels["departure"] ** 2 / channels["weight"]
        channels["freedom"] = channels["count"] - 1
        sums = channels.groupby("type").sum().reindex(counts.index)
        table = pd.DataFrame(index=counts.index)
        table["assimilated"] = accepted.groupby("type")["count"].sum()
        table["assimilated"] = table["assimilated"].fillna(0).astype(int)
        table["monitored"] = sums["count"].fillna(0).astype(int) - table["assimilated"]
        table["rejected"] = counts.astype(int) - table["assimilated"] - table["monitored"]
        table["mean_departure"] = sums["departure"] / sums["weight"]
        freedom = sums["freedom"].where(sums["freedom"] > 0)
        table["departure_ratio"] = np.sqrt(sums["square"].clip(lower=0) / freedom)
        table["spread_share"] = sums["spread_share"] / sums["count"]
        return table.sort_values("assimilated", ascending=False, kind="stable")


def is_usable(table: ObservationTable) -> Booleans:
    """Which observations passed the system's checks, whether it assimilated them or not."""
    return np.isin(table.verdict, _USABLE)
