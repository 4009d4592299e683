"""Horizontal lengths: the user's, or those of one of the study's diagnoses, and never a default."""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, counted
from ensloc.core.vertical import Levels
from ensloc.export.levels import profile_onto
from ensloc.export.result import ExportableResult, HorizontalLengths
from ensloc.methods import registry

_OPTION = "--horizontal-length KM, a Daley length"
_SHORTEST_KM = 0.1
_LONGEST_KM = 1e5  # far more than the Earth holds, so the units are wrong


class ModelLengths(NamedTuple):
    """The horizontal lengths that go into a system's files."""

    km: Floats  # the Daley length on each of the model's levels, NaN where there is none
    note: str  # where it comes from, or what is missing

    @property
    def is_complete(self) -> bool:
        return bool(np.isfinite(self.km).all())


def given_lengths(km: Floats, levels: Levels, *, per_level: bool) -> ModelLengths:
    """Those of ``--horizontal-length``. ``per_level`` says whether the format takes a profile."""
    if not ((km >= _SHORTEST_KM) & (km < _LONGEST_KM)).all():
        raise InputError(
            f"--horizontal-length is in km, from {_SHORTEST_KM} to below {_LONGEST_KM:,.0f}."
        )
    is_profile = per_level and len(km) == len(levels)
    if len(km) > 1 and not is_profile:
        remedy = "Give one"
        if per_level:
            remedy += f", or one for each of the {counted(len(levels), 'level')}"
        raise InputError(f"--horizontal-length has {len(km)} values. {remedy}.")
    note = "The horizontal length is that of --horizontal-length."
    return ModelLengths(np.broadcast_to(km, len(levels)), note)


def diagnosed_lengths(
    result: ExportableResult, method: str, levels: Levels, *, per_level: bool
) -> ModelLengths:
    """Those of the diagnosis that the method comes from, or else those of the preferred one."""
    by_diagnosis = result.horizontal_lengths
    if not by_diagnosis:
        note = (
            f"The study has no horizontal lengths. Give {_OPTION}, or add "
            f"{result.key_for_lengths} to the study file and run it again."
        )
        return ModelLengths(np.full(len(levels), np.nan), note)
    diagnosis = registry.named(method).diagnosis
    if diagnosis is None or diagnosis not in by_diagnosis:
        diagnosis = next(iter(by_diagnosis))
    lengths = by_diagnosis[diagnosis]
    if lengths.km.ndim == 0:
        on_model = _from_one_length(lengths, levels)
    else:
        on_model = _from_profile(lengths, result.levels, levels, per_level=per_level)
    if on_model.is_complete and lengths.members not in (None, result.size):
        warning = (
            f"It is for {lengths.members} members, but the vertical one for {result.size}: "
            f"give {lengths.members_key} and sampling.size your system's size."
        )
        return ModelLengths(on_model.km, f"{on_model.note} {warning}")
    return on_model


def _from_one_length(lengths: HorizontalLengths, levels: Levels) -> ModelLengths:
    km = np.full(len(levels), float(lengths.km))
    if np.isnan(lengths.km):
        return ModelLengths(km, f"{lengths.origin} gave no horizontal length. Give {_OPTION}.")
    return ModelLengths(km, f"The horizontal length is {lengths.description}.")


def _from_profile(
    lengths: HorizontalLengths, study_levels: Levels, levels: Levels, *, per_level: bool
) -> ModelLengths:
    """The profile on the model's levels, or its median if the format takes only one length."""
    km = profile_onto(lengths.km, study_levels, levels)
    description = lengths.description
    if not per_level and np.isfinite(km).any():
        km = np.full(len(levels), np.nanmedian(km))
        description += " and levels"
    if missing := levels.take(np.isnan(km)):
        remedy = f"Give {_OPTION}"
        if per_level:
            remedy += ": one, or one per level"
        note = (
            f"{lengths.origin} diagnosed no horizontal length at {missing.in_words()}; "
            f"the report says why. {remedy}."
        )
        return ModelLengths(km, note)
    return ModelLengths(km, f"The horizontal length is {description}.")
