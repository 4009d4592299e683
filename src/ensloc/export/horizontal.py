"""Horizontal lengths: the user's, or those of the study's ELF or M15, and never a default."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, counted
from ensloc.core.vertical import Levels
from ensloc.export.levels import profile_onto
from ensloc.study.result import Source

_OPTION = "--horizontal-length KM, a Daley length"
_LONGEST = 1e5  # km: far more than the Earth holds, so the units are wrong


class Horizontal(NamedTuple):
    km: Floats  # the Daley length on each of the model's levels, NaN where there is none
    note: str  # where it comes from, or what is missing

    @property
    def is_complete(self) -> bool:
        return bool(np.isfinite(self.km).all())


def given_lengths(km: Floats, levels: Levels, *, per_level: bool) -> Horizontal:
    if not ((km >= 0.1) & (km < _LONGEST)).all():
        raise InputError(f"--horizontal-length is in km, from 0.1 to below {_LONGEST:,.0f}.")
    if len(km) > 1 and not (per_level and len(km) == len(levels)):
        wanted = f", or one for each of the {counted(len(levels), 'level')}" * per_level
        raise InputError(f"--horizontal-length has {len(km)} values. Give one{wanted}.")
    note = "The horizontal length is that of --horizontal-length."
    return Horizontal(np.broadcast_to(km, len(levels)), note)


def elf_lengths(elf: xr.Dataset, levels: Levels) -> Horizontal:
    km = elf["horizontal_length"].sel(observed=elf["variable"]).median()
    note = "The horizontal length is that of the taper nearest to the ELF: the variables' median."
    missing = f"The ELF gave no horizontal length. Give {_OPTION}."
    return Horizontal(np.full(len(levels), float(km)), note if km.notnull() else missing)


def diagnosed_lengths(source: Source, levels: Levels, *, per_level: bool) -> Horizontal:
    """The median over the variables that were scored, and unless ``per_level`` over the levels."""
    nothing = np.full(len(levels), np.nan)
    if (lengths := source.lengths) is None:
        return Horizontal(
            nothing,
            f"The study has no horizontal lengths. Give {_OPTION}, or add `m15: {{}}` to the "
            "study file and run it again.",
        )
    by_variable = lengths["horizontal_length"].sel(variable=list(source.variables))
    profile = by_variable.to_pandas().median().to_numpy()
    km = profile_onto(profile, source.levels, levels)
    if not per_level and np.isfinite(km).any():
        km = np.full(len(levels), np.nanmedian(km))
    if missing := levels.take(np.isnan(km)):
        choice = ": one, or one per level" * per_level
        return Horizontal(
            km,
            f"M15 diagnosed no horizontal length at {missing.in_words()}; the report says why. "
            f"Give {_OPTION}{choice}.",
        )
    pooled = "variables" if per_level else "variables and levels"
    note = f"The horizontal length is M15's median over the {pooled}."
    if (members := lengths.attrs["target_size"]) != source.size:
        note += (
            f" It is for {members} members, but the vertical one for {source.size}: "
            "give m15.target_size and sampling.size your system's size."
        )
    return Horizontal(km, note)
