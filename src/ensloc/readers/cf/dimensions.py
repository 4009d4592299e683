"""Sort the dimensions of the variables into member, level, time and horizontal."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from ensloc.errors import InputError, listed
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
        scalars = (str(name) for name in dataset.variables if dataset.variables[name].size == 1)
        name = self.member or next((n for n in scalars if role_of(dataset, n) is Role.MEMBER), "")
        if name not in dataset.variables:
            return None
        return [member_label(value) for value in dataset.variables[name].to_numpy().ravel()]


def find_axes(dataset: xr.Dataset, variables: Sequence[xr.DataArray], options: Input) -> Axes:
    """Give every dimension a role, or say which one has none."""
    first = variables[0]
    for other in variables[1:]:
        if _long_dims(other) != _long_dims(first):
            raise InputError(
                f"{other.name!r} has the dimensions {listed(other.dims)}, but {first.name!r} has "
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
    level = _only(Role.LEVEL, roles, first)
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


_TIME_ROLES = (Role.START, Role.LEAD, Role.VALID)


def _long_dims(array: xr.DataArray) -> set[str]:
    return {str(dim) for dim, length in array.sizes.items() if length > 1}


def _named_roles(array: xr.DataArray, options: Input) -> dict[str, Role]:
    given = options.dimensions
    single = {given.member: Role.MEMBER, given.level: Role.LEVEL}
    single |= {given.cycle: Role.START, given.lead: Role.LEAD}
    named = {dim: role for dim, role in single.items() if dim}
    named |= dict.fromkeys(given.horizontal, Role.HORIZONTAL)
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
