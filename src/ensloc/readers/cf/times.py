"""Read a file's reference times, lead times and valid times."""

from datetime import timedelta
from itertools import product
from typing import Any

import cftime
import numpy as np
import xarray as xr

from ensloc.core.durations import seconds_in
from ensloc.core.errors import InputError
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.roles import Role, is_date, role_of
from ensloc.readers.contents import TimeStep

HAS_STEP = (
    "has_step"  # a coordinate, for files that lack some combinations of start, lead and member
)


def find_steps(dataset: xr.Dataset, axes: Axes) -> list[TimeStep]:
    """Every position along the time dimensions, with whatever times the file gives for it."""
    starts = _decoded_times(dataset, axes, Role.START)
    valid_times = _decoded_times(dataset, axes, Role.VALID)
    leads = _decoded_times(dataset, axes, Role.LEAD)
    _check_all_decoded(dataset, axes, [starts, valid_times, leads])
    if valid_times is not None and leads is not None and set(leads.dims) - set(valid_times.dims):
        # A time that stays the same from one lead to the next is when the forecast started.
        if starts is None:
            starts = valid_times
        valid_times = None
    has_step = dataset.variables.get(HAS_STEP)
    steps = []
    for position in product(*(range(dataset.sizes[dim]) for dim in axes.times)):
        selection = dict(zip(axes.times, position, strict=True))
        members = None
        if has_step is not None:
            has_member = has_step.isel(selection, missing_dims="ignore").to_numpy()
            if not has_member.any():
                continue
            if not has_member.all():
                members = tuple(np.flatnonzero(has_member).tolist())
        start = _time_at(selection, starts)
        valid = _time_at(selection, valid_times)
        lead = _time_at(selection, leads)
        undecoded = "" if start or valid else _undecoded_times(dataset)
        steps.append(TimeStep(selection, start, valid, lead, undecoded, members))
    return steps


def _check_all_decoded(dataset: xr.Dataset, axes: Axes, decoded: list[xr.Variable | None]) -> None:
    decoded_dims = {dim for times in decoded if times is not None for dim in times.dims}
    for dim in axes.times:
        if dataset.sizes[dim] > 1 and dim not in decoded_dims:
            raise InputError(
                f"cannot read the times along {dim!r}. Give that coordinate CF units, such as "
                "'hours since 2016-05-29'. If they are lead times in hours, "
                f"set input.dimensions: {{lead: {dim}}}."
            )


def _time_at(selection: dict[str, int], times: xr.Variable | None) -> Any:
    if times is None:
        return None
    index = tuple(selection[str(dim)] for dim in times.dims)
    return times.data[index]


def _undecoded_times(dataset: xr.Dataset) -> str:
    """The file's single times as text, so that those of two files can still be compared."""
    texts = []
    for name, variable in dataset.variables.items():
        if variable.size == 1 and role_of(dataset, str(name)) in (Role.START, Role.VALID):
            units = variable.attrs.get("units", "")
            texts.append(f"{variable.to_numpy().item()} {units}".strip())
    return ", ".join(texts)


def _decoded_times(dataset: xr.Dataset, axes: Axes, role: Role) -> xr.Variable | None:
    """The first coordinate in this role that can be decoded; dimensions come first."""
    decode = _as_durations if role is Role.LEAD else _as_dates
    allowed_dims = {*axes.times, *axes.single}
    for name in dict.fromkeys([*axes.times, *map(str, dataset.variables)]):
        variable = dataset.variables.get(name)
        if variable is None or variable.dtype.kind not in "fiu":
            continue
        if not allowed_dims.issuperset(variable.dims):
            continue
        variable_role = axes.times.get(name) or role_of(dataset, name)
        if variable_role is not role:
            continue
        variable = variable.squeeze([dim for dim in variable.dims if dim in axes.single])
        if not np.isfinite(variable.to_numpy()).all():
            continue
        times = decode(variable)
        if times is not None:
            array = np.array(times, dtype=object).reshape(variable.shape)
            return xr.Variable(variable.dims, array, fastpath=True)  # which keeps them as objects
    return None


def _as_dates(variable: xr.Variable) -> list[Any] | None:
    if not is_date(variable):
        return None
    calendar = str(variable.attrs.get("calendar", "standard")).lower()
    try:
        dates = cftime.num2date(variable.to_numpy().ravel(), variable.attrs["units"], calendar)
    except (ValueError, OverflowError):
        return None
    # To the nearest minute: fractions of a day seldom land on it exactly.
    return [(date + timedelta(seconds=30)).replace(second=0, microsecond=0) for date in dates]


def _as_durations(variable: xr.Variable) -> list[Any] | None:
    # Without units, a description such as "lead time in hours" says as much.
    words = [str(variable.attrs.get("units")), *str(variable.attrs.get("long_name")).split()]
    for word in words:
        if seconds := seconds_in(word.strip("()[]")):
            values = variable.to_numpy().ravel().tolist()
            return [timedelta(seconds=round(value * seconds)) for value in values]
    return None
