"""M15's lengths in words and as a table, for the page and the terminal."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.errors import counted
from ensloc.core.vertical import Levels
from ensloc.methods.m15.acceptance import LevelStatus
from ensloc.methods.m15.repeats import Lengths
from ensloc.methods.m15.taper import M15_FIT
from ensloc.study.diagnoses.interface import TerminalTable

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
    not_diagnosed: str  # how many levels are not, and why


def terminal_table(lengths: xr.Dataset) -> TerminalTable:
    distance = Levels.from_labels(lengths["level"]).coordinate.distance_name
    numbers = ["Levels", "Horizontal (km)", f"Vertical ({distance})"]
    return TerminalTable(
        title=f"Daley lengths of the localization for {lengths.attrs['target_size']} members:",
        headers=["Variable", *numbers, "Not diagnosed"],
        rows=length_rows(lengths),
        numbers=numbers,
    )


def length_rows(lengths: xr.Dataset) -> list[LengthRow]:
    """One for each variable."""
    rows = []
    for index, label in enumerate(lengths["variable"].to_numpy().tolist()):
        variable = lengths.isel(variable=index)
        statuses = Counter(variable["level_status"].to_numpy().tolist())
        diagnosed = statuses.pop(LevelStatus.DIAGNOSED, 0)
        reasons = [f"{count} with {_REASONS[status]}" for status, count in statuses.most_common()]
        row = LengthRow(
            variable=label,
            levels=f"{diagnosed} of {variable.sizes['level']}",
            horizontal=_range_in_words(variable["horizontal_length"], digits=3),
            vertical=_range_in_words(variable["vertical_length"], digits=2),
            not_diagnosed=", ".join(reasons),
        )
        rows.append(row)
    return rows


def length_warnings(lengths: xr.Dataset, trained: Sequence[Lengths]) -> list[str]:
    """About variables without any length, and about what M15-FIT leaves as it is."""
    warnings = []
    labels = lengths["variable"].to_numpy()
    for label, statuses in zip(labels, lengths["level_status"].to_numpy(), strict=True):
        with_spread = statuses[statuses != LevelStatus.NO_SPREAD]
        if not with_spread.size:
            warnings.append(
                f"{label} has no lengths: it is zero everywhere, or has no spread above "
                f"m15.threshold, {lengths.attrs['threshold']:g}."
            )
        elif LevelStatus.DIAGNOSED not in with_spread:
            usual = LevelStatus(int(np.bincount(with_spread).argmax()))
            warnings.append(
                f"{label} has no lengths: most levels have {_REASONS[usual]}. {_REMEDIES[usual]}"
            )
    failed = sum(int(np.sum(variable.status > LevelStatus.NO_SPREAD)) for variable in trained)
    if failed:
        warnings.append(
            f"{M15_FIT.name} leaves {counted(failed, 'point')} of the column unlocalized, where "
            "the training cycles give no lengths. That lowers its score."
        )
    return warnings


def _range_in_words(profile: xr.DataArray, digits: int) -> str:
    """Such as ``120 to 340``, rounded to significant digits and without an exponent."""
    if profile.isnull().all():
        return "–"
    shortest = float(f"{float(profile.min()):.{digits}g}")
    longest = float(f"{float(profile.max()):.{digits}g}")
    return f"{shortest:g}" if shortest == longest else f"{shortest:g} to {longest:g}"
