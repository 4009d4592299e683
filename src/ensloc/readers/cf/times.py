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

HAS_STEP = "has_step"  # a coordinate, for files that lack some pairs of start and lead time


def find_steps(dataset: xr.Dataset, axes: Axes) -> list[TimeStep]:
    """Every position along the time dimensions, with whatever times the file gives for it."""
    times = {role: _times(dataset, axes, role) for role in (Role.START, Role.VALID, Role.LEAD)}
    for dim in axes.times:
        if dataset.sizes[dim] > 1 and not any(
            t is not None and dim in t.dims for t in times.values()
        ):
            raise InputError(
                f"cannot read the times along {dim!r}. Give that coordinate CF units, such as "
                "'hours since 2016-05-29'. If they are lead times in hours, "
                f"set input.dimensions: {{lead: {dim}}}."
            )
    dates, leads = times[Role.VALID], times[Role.LEAD]
    if dates is not None and leads is not None and not set(leads.dims) <= set(dates.dims):
        # A time that stays the same from one lead to the next is when the forecast started.
        start = times[Role.START]
        times |= {Role.START: dates if start is None else start, Role.VALID: None}
    steps = []
    for position in product(*(range(dataset.sizes[dim]) for dim in axes.times)):
        selection = dict(zip(axes.times, position, strict=True))
        if (
            HAS_STEP in dataset.variables
            and not dataset.variables[HAS_STEP].isel(selection, missing_dims="ignore").any()
        ):
            continue
        start, valid, lead = (
            None if values is None else values.data[tuple(selection[str(d)] for d in values.dims)]
            for values in times.values()
        )
        undecoded = "" if start or valid else _undecoded(dataset)
        steps.append(TimeStep(selection, start, valid, lead, undecoded))
    return steps


def _undecoded(dataset: xr.Dataset) -> str:
    return ", ".join(
        f"{variable.to_numpy().item()} {variable.attrs.get('units', '')}".strip()
        for name, variable in dataset.variables.items()
        if variable.size == 1 and role_of(dataset, str(name)) in (Role.START, Role.VALID)
    )


def _times(dataset: xr.Dataset, axes: Axes, role: Role) -> xr.Variable | None:
    """The first coordinate in this role that can be decoded; dimensions come first."""
    decode = _durations if role is Role.LEAD else _dates
    for name in dict.fromkeys([*axes.times, *map(str, dataset.variables)]):
        variable = dataset.variables.get(name)
        if variable is None or variable.dtype.kind not in "fiu":
            continue
        fits = set(variable.dims) <= {*axes.times, *axes.single}
        if fits and (axes.times.get(name) or role_of(dataset, name)) is role:
            variable = variable.squeeze([d for d in variable.dims if d in axes.single])
            values = decode(variable) if np.isfinite(variable.to_numpy()).all() else None
            if values is not None:
                return xr.Variable(variable.dims, np.asarray(values, dtype=object), fastpath=True)
    return None


def _dates(variable: xr.Variable) -> Any:
    if not is_date(variable):
        return None
    calendar = str(variable.attrs.get("calendar", "standard")).lower()
    try:
        dates = cftime.num2date(variable.to_numpy().ravel(), variable.attrs["units"], calendar)
    except (ValueError, OverflowError):
        return None
    # To the nearest minute: fractions of a day seldom land on it exactly.
    rounded = [(date + timedelta(seconds=30)).replace(second=0, microsecond=0) for date in dates]
    return np.array(rounded, dtype=object).reshape(variable.shape)


def _durations(variable: xr.Variable) -> Any:
    # Without units, a description such as "lead time in hours" says as much.
    words = [str(variable.attrs.get("units")), *str(variable.attrs.get("long_name")).split()]
    seconds = next(filter(None, (seconds_in(word.strip("()[]")) for word in words)), None)
    if seconds is None:
        return None
    leads = [timedelta(seconds=round(v * seconds)) for v in variable.to_numpy().ravel().tolist()]
    return np.array(leads, dtype=object).reshape(variable.shape)
