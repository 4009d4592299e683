"""The errors that fitted methods leave on verification cycles, and the scores made of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums, pair_coordinates
from ensloc.core.vertical import Levels
from ensloc.verification.intervals import margins

# Each breakdown of the score, and the dimensions that it keeps.
BREAKDOWNS = {
    "": (),
    "_by_cycle": ("cycle",),
    "_by_pair": ("ref_variable", "variable"),
    "_by_level": ("ref_level",),
}


class SquaredErrors(NamedTuple):
    """Sums of squared errors on one cycle."""

    by_point: Floats  # [ref_variable, ref_level, variable]
    by_block: Floats  # over all pairs, for each spatial block

    def in_proportion(self, own: "SquaredErrors", raw: "SquaredErrors") -> "SquaredErrors":
        """These errors of RAW, as a method changes them on a sample of the columns."""
        overall = np.nan_to_num(ratio(own.by_point.sum(), raw.by_point.sum()), nan=1)
        shares = (np.where(b > 0, ratio(a, b), overall) for a, b in zip(own, raw, strict=True))
        return SquaredErrors(*(whole * share for whole, share in zip(self, shares, strict=True)))


class VerificationCycle(NamedTuple):
    """One verification cycle."""

    sums: Sums
    blocks: Floats  # [block, term, pair]: ΣR², Σr², ΣrR, and the last two after SEC

    def errors(self, factor: Floats | float = 1.0, *, after_sec: bool = False) -> SquaredErrors:
        by_point = self.sums.error_sums(after_sec=after_sec).squared_error(factor).sum(axis=-1)
        points = by_point.shape[0] * by_point.shape[1]
        alpha = np.broadcast_to(np.nan_to_num(factor, nan=1), self.sums.count.shape).reshape(
            points, -1
        )
        terms = np.array([np.ones_like(alpha), alpha**2, -2 * alpha])
        # A stored pair stands for both of its orders.
        weights = (terms + np.tril(terms.mT, -1))[:, *np.tril_indices(points)]
        by_block = np.tensordot(self.blocks[:, [0, 3, 4] if after_sec else [0, 1, 2]], weights, 2)
        return SquaredErrors(by_point, np.maximum(by_block, 0))


class Scoreboard:
    """Collects the verification cycles one at a time, and keeps only their errors."""

    def __init__(self, variables: Sequence[str], levels: Levels) -> None:
        self._coords = pair_coordinates(variables, levels)
        self._errors: dict[str, Mapping[str, SquaredErrors]] = {}
        self._raw: list[SquaredErrors] = []
        self._counts: list[Floats] = []

    def add(
        self, cycle: str, check: VerificationCycle, errors: Mapping[str, SquaredErrors]
    ) -> None:
        self._errors[cycle] = errors
        self._raw.append(check.errors())
        self._counts.append(check.sums.count.sum(axis=-1))

    def scores(self) -> xr.Dataset:
        """Best method first: ``rmsd``, ``raw_rmsd`` and ``reduction_percent`` with each suffix of
        ``BREAKDOWNS``, and the ``reduction_margin`` and ``difference_margin`` of the intervals."""
        dims, names = (
            ("cycle", "ref_variable", "ref_level", "variable"),
            list(next(iter(self._errors.values()))),
        )
        by_point, by_block = (
            np.array([[own[name][part] for own in self._errors.values()] for name in names])
            for part in range(2)
        )
        raw_by_point, raw_by_block = map(np.array, zip(*self._raw, strict=True))
        coords = self._coords | {"method_name": names, "cycle": list(self._errors)}
        scores = xr.Dataset(coords=coords).drop_vars("level")
        for suffix, kept in BREAKDOWNS.items():
            axes = tuple(axis - len(dims) for axis, dim in enumerate(dims) if dim not in kept)
            counts = np.sum(self._counts, axis=axes)
            rmsd, raw = (np.sqrt(ratio(e.sum(axes), counts)) for e in (by_point, raw_by_point))
            scores[f"rmsd{suffix}"] = (("method_name", *kept), rmsd)
            scores[f"raw_rmsd{suffix}"] = (kept, raw)
            scores[f"reduction_percent{suffix}"] = (
                ("method_name", *kept),
                100 * (1 - ratio(rmsd, raw)),
            )
        order = np.argsort(scores["rmsd"].to_numpy(), kind="stable")
        for name, values in margins(by_block, raw_by_block, int(order[0]))._asdict().items():
            scores[f"{name}_margin"] = ("method_name", values)
        return scores.isel(method_name=order)
