"""M15's lengths in words and as a table, for the page and the terminal."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.errors import counted
from ensloc.methods.by_region import BY_REGION
from ensloc.methods.m15.acceptance import LevelStatus
from ensloc.methods.m15.repeats import Lengths
from ensloc.methods.m15.taper import M15_FIT

_REASONS = {
    LevelStatus.NO_SPREAD: "no spread",
    LevelStatus.TOO_FEW_PAIRS: "too few pairs",
    LevelStatus.INCONSISTENT: "a failed consistency test",
    LevelStatus.POOR_FIT: "a poor fit",
    LevelStatus.NO_DECAY: "no decay within the classes",
}
_REMEDIES = {
    LevelStatus.TOO_FEW_PAIRS: "Add cycles, or lower m15.min_pairs.",
    LevelStatus.INCONSISTENT: "Add cycles, members or levels.",
    LevelStatus.POOR_FIT: "Compare the raw and the fitted localization in the report.",
    LevelStatus.NO_DECAY: "Raise m15.max_separation.",
}


class LengthRow(NamedTuple):
    variable: str
    levels: str  # how many are diagnosed
    horizontal: str
    vertical: str
    not_diagnosed: str


def domains_of(lengths: xr.Dataset) -> list[xr.Dataset]:
    """The whole domain and then each region, all under the whole domain's names."""
    names = {name: str(name).removesuffix(BY_REGION) for name in lengths if BY_REGION in str(name)}
    regional = lengths[list(names)].rename(names)
    return [lengths, *(regional.isel(region=n) for n in range(lengths.sizes.get("region", 0)))]


def length_rows(lengths: xr.Dataset) -> list[LengthRow]:
    rows = []
    for index, label in enumerate(lengths["variable"].to_numpy().tolist()):
        own = lengths.isel(variable=index)
        statuses = Counter(own["level_status"].to_numpy().tolist())
        diagnosed = f"{statuses.pop(LevelStatus.DIAGNOSED, 0)} of {own.sizes['level']}"
        reasons = ", ".join(f"{n} with {_REASONS[status]}" for status, n in statuses.most_common())
        spans = _span(own["horizontal_length"], 3), _span(own["vertical_length"], 2)
        rows.append(LengthRow(label, diagnosed, *spans, reasons))
    return rows


def length_warnings(lengths: xr.Dataset, trained: Sequence[Lengths]) -> list[str]:
    """About variables without any length, and about what M15-FIT leaves as it is."""
    warnings = []
    statuses = lengths["level_status"].to_numpy()
    for label, own in zip(lengths["variable"].to_numpy(), statuses, strict=True):
        tried = own[own != LevelStatus.NO_SPREAD]
        if not tried.size:
            warnings.append(
                f"{label} has no lengths: it is zero everywhere, or has no spread above "
                f"m15.threshold, {lengths.attrs['threshold']:g}."
            )
        elif LevelStatus.DIAGNOSED not in tried:
            usual = LevelStatus(int(np.bincount(tried).argmax()))
            warnings.append(
                f"{label} has no lengths: most levels have {_REASONS[usual]}. {_REMEDIES[usual]}"
            )
    left = sum(int(np.sum(each.status > LevelStatus.NO_SPREAD)) for each in trained)
    if left:
        warnings.append(
            f"{M15_FIT.name} leaves {counted(left, 'point')} of the column unlocalized, where the "
            "training cycles give no lengths. That lowers its score."
        )
    return warnings


def _span(profile: xr.DataArray, digits: int) -> str:
    if profile.isnull().all():
        return "–"
    ends = (float(f"{float(end):.{digits}g}") for end in (profile.min(), profile.max()))
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends))
