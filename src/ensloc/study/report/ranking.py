"""The report's table of the methods."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.methods import registry
from ensloc.methods.method import Method
from ensloc.study.evaluation.findings import Findings


class RankingRow(NamedTuple):
    """Reductions, their differences and their margins are in percent."""

    method: Method
    half_width: str  # of a Gaspari–Cohn taper: one value, or its range over the levels
    rmsd: float
    reduction: float
    margin: float
    difference: float  # from the best method's reduction
    difference_margin: float
    reference_noise: float  # NaN unless the reference is held out
    bar_length: float  # as a share of its column


def ranking_rows(findings: Findings) -> list[RankingRow]:
    """The best method first."""
    reductions = findings.scores["reduction_percent"]
    if reductions.isnull().all():  # a column of one point
        return []
    full_bar = max(float(reductions.max()), 1)
    rows = []
    for name in findings.scores["method_name"].to_numpy().tolist():
        scores = findings.scores.sel(method_name=name)
        reduction = float(scores["reduction_percent"])
        row = RankingRow(
            method=registry.named(name),
            half_width=_half_width_in_words(findings.localization, name),
            rmsd=float(scores["rmsd"]),
            reduction=reduction,
            margin=float(scores["reduction_margin"]),
            difference=reduction - float(reductions[0]),
            difference_margin=float(scores["difference_margin"]),
            reference_noise=float(scores.get("reference_noise_percent", np.nan)),
            bar_length=min(float(np.nan_to_num(abs(reduction) / full_bar)), 1),
        )
        rows.append(row)
    return rows


def _half_width_in_words(localization: xr.Dataset, method: str) -> str:
    by_level = localization["half_width"].reindex(method_name=[method])
    if by_level.isnull().all():
        return ""
    narrowest = _three_digits(float(by_level.min()))
    widest = _three_digits(float(by_level.max()))
    return narrowest if narrowest == widest else f"{narrowest} to {widest}"


def _three_digits(value: float) -> str:
    """Without an exponent for thousands of metres."""
    return f"{float(f'{value:.3g}'):g}"
