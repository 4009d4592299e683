"""Sort the dimensions of the variables into member, level, time and horizontal."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.options import Input
from ensloc.readers.patterns import member_label


@dataclass(frozen=True)
class Axes:
    member: str | None
    level: str
    times: dict[str, Role]
    horizontal: list[str]
    single: list[str]  # other dimensions, of length 1

    @property
    def all(self) -> set[str]:
        return {self.member or "", self.level, *self.times, *self.horizontal, *self.single}

    def member_labels(self, dataset: xr.Dataset) -> list[int | str] | None:
        """From the member dimension's coordinate, or from a scalar one."""
        name = self.member or _scalar(dataset, Role.MEMBER)
        if name not in dataset.variables:
            return None
        return [member_label(value) for value in dataset.variables[name].to_numpy().ravel()]


def find_axes(dataset: xr.Dataset, names: Sequence[str], options: Input) -> Axes:
    """Give every dimension a role, or say which one has none."""
    first = dataset[names[0]]
    for name in names[1:]:
        if _long_dims(other := dataset.variables[name]) != _long_dims(first.variable):
            raise InputError(
                f"{name!r} has the dimensions {listed(other.dims)}, but {first.name!r} has "
                f"{listed(first.dims)}. Set input.variables to variables on one grid."
            )
    if first.size == 0:
        raise InputError(f"{first.name!r} is empty. Leave this file out of input.path.")
    named = _named_roles(first, options)
    roles = {str(dim): named.get(str(dim)) or _detect(dataset, str(dim)) for dim in first.dims}
    for dim, role in roles.items():
        if role is None and first.sizes[dim] > 1:
            raise InputError(
                f"cannot tell what the dimension {dim!r} of {first.name!r} is. Name it in "
                f"input.dimensions, such as {{member: {dim}}}, {{level: {dim}}} or "
                f"{{horizontal: [{dim}]}}."
            )
    level = _only(Role.LEVEL, roles, first) or _scalar(dataset, Role.LEVEL)
    if level is None:
        raise InputError(
            f"{first.name!r} has no vertical dimension. Set input.variables to variables on "
            "levels, or name the dimension in input.dimensions.level."
        )
    member = _only(Role.MEMBER, roles, first)
    times = {dim: role for dim, role in roles.items() if role and role in _TIME_ROLES}
    horizontal = [dim for dim, role in roles.items() if role is Role.HORIZONTAL]
    single = [dim for dim in roles if dim not in (member, level, *times, *horizontal)]
    return Axes(member, level, times, horizontal, single)


def loose_axes(dataset: xr.Dataset, options: Input) -> Axes:
    """The member and time dimensions of the file's largest variable, whatever that is."""
    largest = max(dataset.variables.values(), key=lambda v: (v.ndim, v.size), default=None)
    dims, named = map(str, () if largest is None else largest.dims), _given_roles(options)
    roles = {dim: named.get(dim) or _detect(dataset, dim) for dim in dims}
    member = next((dim for dim in roles if roles[dim] is Role.MEMBER), None)
    times = {dim: role for dim, role in roles.items() if role and role in _TIME_ROLES}
    return Axes(
        member, "", times, [], [d for d in roles if d not in times and dataset.sizes[d] == 1]
    )


_TIME_ROLES = (Role.START, Role.LEAD, Role.VALID)


def _scalar(dataset: xr.Dataset, role: Role) -> str | None:
    """A coordinate of one value in this role."""
    names = (str(name) for name, variable in dataset.variables.items() if variable.size == 1)
    if role is Role.LEVEL:  # not a reference pressure, which is no coordinate
        names = (name for name in names if name in dataset.coords)
    return next((name for name in names if role_of(dataset, name) is role), None)


def _long_dims(array: xr.Variable) -> set[str]:
    return {str(dim) for dim, length in array.sizes.items() if length > 1}


def _given_roles(options: Input) -> dict[str, Role]:
    given = options.dimensions
    single = {given.member: Role.MEMBER, given.level: Role.LEVEL}
    single |= {given.cycle: Role.START, given.lead: Role.LEAD}
    named = {dim: role for dim, role in single.items() if dim}
    return named | dict.fromkeys(given.horizontal, Role.HORIZONTAL)


def _named_roles(array: xr.DataArray, options: Input) -> dict[str, Role]:
    named = _given_roles(options)
    for dim, role in named.items():
        if dim not in array.dims:
            raise InputError(
                f"{array.name!r} has no dimension {dim!r}. "
                f"Set input.dimensions.{role} to one of {listed(array.dims)}."
            )
    return named


def _detect(dataset: xr.Dataset, dim: str) -> Role | None:
    """By the dimension's own coordinate or name, or else by the coordinates that lie along it."""
    if role := role_of(dataset, dim):
        return role
    along = {
        role_of(dataset, str(name))
        for name, variable in dataset.variables.items()
        if variable.dims == (dim,) or _maps_along(dataset, str(name), dim)
    } - {None}
    return along.pop() if len(along) == 1 else None


def _maps_along(dataset: xr.Dataset, name: str, dim: str) -> bool:
    """Whether this is, say, the latitude of a curvilinear grid, and changes along ``dim``."""
    variable = dataset.variables[name]
    if dim not in variable.dims or role_of(dataset, name) is not Role.HORIZONTAL:
        return False
    is_flat = sum(length > 1 for length in variable.shape) <= 2
    return is_flat and bool((variable.max(dim) > variable.min(dim)).any())


def _only(role: Role, roles: dict[str, Role | None], array: xr.DataArray) -> str | None:
    dims = [dim for dim in roles if roles[dim] is role]
    if len(long := [dim for dim in dims if array.sizes[dim] > 1]) > 1:
        raise InputError(
            f"the {role} dimension of {array.name!r} could be any of {listed(long)}. "
            "Say what each is in input.dimensions."
        )
    return next(iter(long + dims), None)
