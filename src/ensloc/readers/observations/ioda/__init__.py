"""JEDI's IODA files, with the groups that OOPS's local ensemble solvers and HofX save."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.errors import InputError, listed
from ensloc.readers.observations import netcdf
from ensloc.readers.observations.ioda.locations import location_count, read_locations
from ensloc.readers.observations.opening import DamageError
from ensloc.readers.observations.table import (
    UNKNOWN,
    ObservationTable,
    Verdict,
    observation_table,
    translated,
)

NO_MEMBERS = (
    "it has no members, which are the groups hofx0_1, hofx0_2 and so on. Give the obsdataout of "
    "JEDI's LETKF or GETKF, for which `driver: {run as observer only: true}` is enough, or the "
    "files of all members of an EnsHofX run."
)

# Of each, the first group that has the variable counts. A 0 marks the prior, and a 1 the posterior.
_VALUES = ("DerivedObsValue", "ObsValue")
_STATED_ERRORS = ("DerivedObsError", "ObsError")
_ERRORS = ("EffectiveError0", "EffectiveError", *_STATED_ERRORS)
_FLAGS = ("EffectiveQC0", "EffectiveQC")
_ONE_MEMBER = ("hofx0", "hofx")
_VERDICTS = {  # UFO's QCflags
    0: Verdict.ACCEPTED,
    1: Verdict.PASSIVE,
    10: Verdict.INCOMPLETE,
    11: Verdict.FLAGGED_BEFORE,
    13: Verdict.NOT_SELECTED,  # outside the domain of use
    14: Verdict.NOT_SELECTED,  # on a reject list
    15: Verdict.OPERATOR_FAILED,
    16: Verdict.NOT_SELECTED,  # thinned
    19: Verdict.OUTLIER,
}
_NO_PART_OF_A_NAME = re.compile(
    r"""(?<![a-z\d])(
        \d{4}-?\d\d-?\d\d ([t_.-]?\d\d ([:_.]?\d\d){0,2})? z?  # a date
        | t\d\dz | mem(ber)?_?\d+ | \d{3,}  # an hour, a member, or an MPI rank
    )(?![a-z\d])""",
    re.IGNORECASE | re.VERBOSE,
)


def is_ioda(dataset: netCDF4.Dataset) -> bool:
    """The file of an observation space without observations has no groups."""
    if "MetaData" in dataset.groups and set(_VALUES) & set(dataset.groups):
        return True
    return "_ioda_layout" in dataset.ncattrs() and location_count(dataset) == 0


def read_ioda(dataset: netCDF4.Dataset, path: Path, *, members: bool) -> ObservationTable:
    """By variable, then location, then channel. One member's file gives a table of one member."""
    if location_count(dataset) == 0:
        nothing: dict[str, Any] = dict.fromkeys(
            ("type_names", "type", "value", "error", "latitude", "longitude"), ()
        )
        return observation_table(**nothing, file_format="ioda")
    member_groups = _member_groups(dataset) if members else []
    names = _variable_names(dataset, member_groups)
    space = space_name(path)
    locations = read_locations(dataset, space)

    parts = []
    for number, name in enumerate(names):
        observed = _first(dataset, _VALUES, name)
        netcdf.check_size(dataset, *observed.shape, len(member_groups) or 1)
        channels = _channels(dataset, observed, len(locations.latitude))
        part = locations.columns(name, channels)
        part["type"] = np.full(observed.size, number)
        part["value"] = _flat(observed, observed)
        flags = _first(dataset, _FLAGS, name)
        codes = np.zeros(observed.size) if flags is None else _flat(flags, observed)
        part["verdict"] = translated(codes, _VERDICTS, Verdict.OTHER_CHECK)
        part["error"] = _errors(dataset, name, observed, part["verdict"])
        parts.append(part)
    columns: dict[str, Any] = {key: np.concatenate([part[key] for part in parts]) for key in part}
    del parts, part
    return observation_table(
        type_names=[f"{space}.{name}" if space else name for name in names],
        prior=_prior(dataset, member_groups, names, len(columns["value"])),
        file_format="ioda",
        **columns,
    )


def ioda_members(dataset: netCDF4.Dataset) -> int:
    return 0 if location_count(dataset) == 0 else len(_member_groups(dataset))


def space_name(path: Path) -> str:
    """The file's name without date, member and rank. The file itself does not name its space."""
    return "_".join(re.findall(r"[^\W_]+", _NO_PART_OF_A_NAME.sub("", path.stem)))


def _member_groups(dataset: netCDF4.Dataset) -> list[str]:
    groups = [name for name in dataset.groups if re.fullmatch(r"hofx0_[0-9]{1,6}", name)]
    groups.sort(key=lambda name: int(name.removeprefix("hofx0_")))
    groups = groups or [name for name in _ONE_MEMBER if name in dataset.groups][:1]
    if not groups:
        raise InputError(NO_MEMBERS)
    return groups


def _variable_names(dataset: netCDF4.Dataset, member_groups: Sequence[str]) -> list[str]:
    """Those that were simulated, or else all that have an error."""
    observed = {
        name for group in set(_VALUES) & set(dataset.groups) for name in dataset[group].variables
    }
    simulating = member_groups[:1] or [group for group in _FLAGS if group in dataset.groups][:1]
    names = sorted(
        name
        for name in observed
        if _first(dataset, _ERRORS, name) is not None
        and (not simulating or name in dataset[simulating[0]].variables)
    )
    if not names:
        raise InputError(
            f"none of its variables ({listed(sorted(observed))}) is in "
            f"{' and '.join([*simulating, 'ObsError or EffectiveError'])}. "
            "Give the obsdataout of a run that simulated them and gave them errors."
        )
    return names


def _first(dataset: netCDF4.Dataset, groups: Sequence[str], name: str) -> netcdf.Variable:
    """The variable of the first group that has it, or None."""
    for group in groups:
        with suppress(KeyError):
            return dataset.groups[group].variables[name]
    return None


def _channels(dataset: netCDF4.Dataset, observed: netcdf.Variable, locations: int) -> Integers:
    """Their numbers, or UNKNOWN alone for a variable without channels."""
    if observed.shape[:1] != (locations,) or observed.ndim > 2:
        raise DamageError(f"{netcdf.name_of(observed)} is not laid out by location and channel")
    if observed.ndim == 1:
        return np.array([UNKNOWN])
    scale = dataset.variables.get(observed.dimensions[1])
    for variable in (scale, _first(dataset, ["MetaData"], "sensorChannelNumber")):
        if variable is not None and variable.shape == observed.shape[1:]:
            numbers = netcdf.whole_numbers(variable)
            if len(set(numbers)) == len(numbers):  # a scale may be left as zeros
                return numbers
    return np.arange(observed.shape[1]) + 1


def _errors(
    dataset: netCDF4.Dataset, name: str, observed: netcdf.Variable, verdicts: Integers
) -> Floats:
    """OOPS blanks the effective error of a monitored observation, so that takes the stated one."""
    errors = _flat(_first(dataset, _ERRORS, name), observed)
    is_blanked = (verdicts == Verdict.PASSIVE) & np.isnan(errors)
    stated = _first(dataset, _STATED_ERRORS, name)
    if stated is not None and is_blanked.any():
        errors[is_blanked] = _flat(stated, observed)[is_blanked]
    return errors


def _flat(variable: netcdf.Variable, observed: netcdf.Variable, dtype: Any = np.float64) -> Floats:
    if variable.shape != observed.shape:
        raise DamageError(
            f"{netcdf.name_of(variable)} has another shape than {netcdf.name_of(observed)}"
        )
    return netcdf.numbers(variable, dtype=dtype).ravel()


def _prior(
    dataset: netCDF4.Dataset, member_groups: Sequence[str], names: Sequence[str], count: int
) -> Floats:
    netcdf.check_size(dataset, count, len(member_groups))
    prior = np.empty((count, len(member_groups)), np.float32)
    start = 0
    for name in names:
        observed = _first(dataset, _VALUES, name)
        for member, group in enumerate(member_groups):
            simulated = _first(dataset, [group], name)
            if simulated is None:
                raise DamageError(f"the group {group} lacks {name}, which {member_groups[0]} has")
            prior[start : start + observed.size, member] = _flat(simulated, observed, np.float32)
        start += observed.size
    return prior
