"""What an experiment has found, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import spearmanr

from ensloc.core.arrays import Floats
from ensloc.core.errors import counted
from ensloc.twin.filter.cycling import MEASURES
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.filter.scoring import RunScores, mean_and_margin, replicates
from ensloc.twin.grids import Globe
from ensloc.twin.settings.catalogue import BASELINE, FREE
from ensloc.twin.settings.design import Design
from ensloc.twin.store.output import RUN_SCORES, SCORES, VARIABLE_SCORES, WIDTH_SCORES

_FEWEST_TO_RANK = 4


class Iteration(NamedTuple):
    factors: Floats  # [region, subset]
    training_rmse: float


@dataclass(frozen=True)
class Entry:
    """One localization, as verified with one forecast model and ensemble size."""

    method: str
    description: str
    scenario: str
    members: int
    is_chosen: bool  # or else one of GC's other half-widths
    is_untrained: bool
    half_width: float | None
    vertical_half_width: float | None
    inflation: str
    training_rmse: float
    runs: dict[str, RunScores]  # one per seed, by its key
    applied: Floats  # [subset]
    correlation_rmsd: float
    iterations: Sequence[Iteration]

    @property
    def case(self) -> tuple[str, int]:
        return self.scenario, self.members

    @cached_property
    def overall(self) -> Floats:
        """``[replicate, measure]``."""
        return replicates([run.overall for run in self.runs.values()])

    @property
    def rmse(self) -> float:
        return float(self.overall[:, 0].mean())

    @property
    def diverged(self) -> int:
        return sum(map(self.has_diverged, self.runs.values()))

    def has_diverged(self, run: RunScores) -> bool:
        """A free run is meant to be no better than the climate."""
        return run.has_blown_up if self.method == FREE else run.has_diverged


class TwinFindings:
    def __init__(
        self, design: Design, geometry: Geometry, climate: Floats, entries: Sequence[Entry]
    ) -> None:
        self.design, self.geometry, self.climate = design, geometry, climate
        self.cases = list(dict.fromkeys(entry.case for entry in entries))
        self.entries = sorted(entries, key=lambda entry: (self.cases.index(entry.case), entry.rmse))

    def chosen(self, case: tuple[str, int]) -> list[Entry]:
        """The best first."""
        return [each for each in self.entries if each.case == case and each.is_chosen]

    def by_half_width(self, case: tuple[str, int]) -> list[Entry]:
        own = (each for each in self.entries if each.case == case and each.method == BASELINE)
        return sorted(own, key=lambda each: each.half_width or 0)

    def baseline(self, case: tuple[str, int]) -> Entry:
        return next(each for each in self.chosen(case) if each.method == BASELINE)

    def title(self, case: tuple[str, int]) -> str:
        return counted(case[1], "member") + f" ({case[0]})" * (len(self.design.scenarios) > 1)

    def difference(self, entry: Entry) -> tuple[float, float]:
        """From GC's RMSE on the same truths and observations, with its margin."""
        mean, margin = mean_and_margin(
            entry.overall[:, 0] - self.baseline(entry.case).overall[:, 0]
        )
        return float(mean), float(margin)

    def agreement(self, case: tuple[str, int]) -> float:
        """Spearman's correlation between the errors of correlation and of analysis."""
        pairs = [
            (e.correlation_rmsd, e.rmse)
            for e in self.chosen(case)
            if np.isfinite(e.correlation_rmsd)
        ]
        is_ranked = len(pairs) >= _FEWEST_TO_RANK and np.ptp(pairs, axis=0).all()
        return float(spearmanr(pairs).statistic) if is_ranked else np.nan

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            SCORES: pd.DataFrame(self._row(each) for each in self.entries if each.is_chosen),
            WIDTH_SCORES: pd.DataFrame(
                self._row(each) for case in self.cases for each in self.by_half_width(case)
            ),
            VARIABLE_SCORES: pd.DataFrame(
                row for each in self.entries for row in self._variable_rows(each)
            ),
            RUN_SCORES: pd.DataFrame(
                _labels(each)
                | {
                    "seed": seed,
                    "rmse": run.rmse,
                    "diverged": each.has_diverged(run),
                    "blown_up": run.has_blown_up,
                    "run": key,
                }
                for each in self.entries
                for seed, (key, run) in enumerate(each.runs.items(), 1)
            ),
        }

    def localization(self) -> xr.Dataset:
        """The equivalent localization of the observations on the state."""
        geometry, design = self.geometry, self.design
        methods, sizes = (
            [name for name in design.methods if name != FREE],
            sorted(design.experiment.members),
        )
        coords: dict[str, Any] = {
            "method_name": methods,
            "scenario": list(design.scenarios),
            "members": np.array(sizes, np.int32),
        }
        by_name = {(e.method, *e.case): e.applied for e in self.entries if e.is_chosen}
        values = np.reshape(
            [by_name[key] for key in product(methods, design.scenarios, sizes)],
            (len(methods), -1, len(sizes), len(geometry.distance)),
        )
        dims = list(coords)
        if isinstance(geometry.grid, Globe):
            values, dims = values[..., geometry.state.subsets], [*dims, "kind", "distance", "field"]
            coords["distance"] = (
                "distance",
                geometry.distance[geometry.state.subsets[0, :, 0]],
                {"units": "km"},
            )
            for dim, fields in (("kind", geometry.kinds), ("field", geometry.grid.fields)):
                coords[f"{dim}_variable"] = (dim, [variable for variable, _ in fields])
                coords[f"{dim}_level"] = (
                    dim,
                    [float(level) for _, level in fields],
                    {"units": "hPa"},
                )
        else:
            values, dims = values[..., : geometry.state.fields], [*dims, "separation"]
            coords["separation"] = geometry.distance[: geometry.state.fields]
        return xr.Dataset(
            {"localization": (dims, values, {"long_name": "equivalent localization"})}, coords
        )

    def _row(self, entry: Entry) -> dict[str, Any]:
        means, margins = mean_and_margin(entry.overall)
        labels = _labels(entry)
        return (
            {name: labels.pop(name) for name in ("method", "members")}
            | _interval("rmse", means[0], margins[0])
            | dict(zip(MEASURES[1:], means[1:], strict=True))
            | {"diverged": entry.diverged, "runs": len(entry.runs)}
            | _interval("difference", *self.difference(entry))
            | labels
            | {
                name: getattr(entry, name)
                for name in ("inflation", "training_rmse", "correlation_rmsd", "description")
            }
        )

    def _variable_rows(self, entry: Entry) -> list[dict[str, Any]]:
        own, gc = (
            replicates([run.by_block for run in e.runs.values()])
            for e in (entry, self.baseline(entry.case))
        )
        (means, margins), differences = mean_and_margin(own), mean_and_margin((own - gc)[:, 0])
        return [
            _labels(entry)
            | {"chosen": entry.is_chosen, "variable": variable, "region": region}
            | _interval("rmse", means[0, r, v], margins[0, r, v])
            | dict(zip(MEASURES[1:], means[1:, r, v], strict=True))
            | _interval("difference", differences[0][r, v], differences[1][r, v])
            for (v, variable), (r, region) in product(
                enumerate(self.geometry.variables), enumerate(self.geometry.regions)
            )
        ]


def _labels(entry: Entry) -> dict[str, Any]:
    return {
        name: getattr(entry, name)
        for name in ("method", "members", "scenario", "half_width", "vertical_half_width")
    }


def _interval(name: str, mean: float, margin: float) -> dict[str, float]:
    return {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
