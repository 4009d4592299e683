"""Sort the dimensions of the variables into member, level, time and horizontal."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.height_names import locates_levels
from ensloc.readers.cf.roles import TIME_ROLES, Role, role_of
from ensloc.readers.options import Input
from ensloc.readers.patterns import MemberLabel, member_label

_Roles = dict[str, Role | None]  # by dimension; None where it cannot be told


@dataclass(frozen=True)
class Axes:
    """The names of the variables' dimensions, by what they stand for."""

    member: str | None
    level: str  # or the name of a scalar coordinate, in a file of one level
    times: dict[str, Role]
    horizontal: list[str]
    single: list[str]  # other dimensions, of length 1

    def can_hold(self, variable: xr.Variable) -> bool:
        """Whether the variable varies along no other dimension than these."""
        known = {self.member, self.level, *self.times, *self.horizontal, *self.single}
        return all(dim in known or length == 1 for dim, length in variable.sizes.items())

    def member_labels(self, dataset: xr.Dataset) -> list[MemberLabel] | None:
        """From the member dimension's coordinate, or from a scalar one."""
        name = self.member or _scalar_coordinate(dataset, Role.MEMBER)
        if name not in dataset.variables:
            return None
        return [member_label(value) for value in dataset.variables[name].to_numpy().ravel()]


def find_axes(dataset: xr.Dataset, names: Sequence[str], options: Input) -> Axes:
    """Give every dimension of these variables a role, or say which one has none."""
    first = dataset[names[0]]
    for name in names[1:]:
        variable = dataset.variables[name]
        if set(long_dims(variable)) != set(long_dims(first.variable)):
            raise InputError(
                f"{name!r} has the dimensions {listed(variable.dims)}, but {first.name!r} has "
                f"{listed(first.dims)}. Set input.variables to variables on one grid."
            )
    if first.size == 0:
        raise InputError(f"{first.name!r} is empty. Leave this file out of input.path.")
    _check_given_dimensions(first, options)
    roles = _roles_of_dims(dataset, first.variable, options)
    for dim, role in roles.items():
        if role is None and first.sizes[dim] > 1:
            raise InputError(
                f"cannot tell what the dimension {dim!r} of {first.name!r} is. Name it in "
                f"input.dimensions, such as {{member: {dim}}}, {{level: {dim}}} or "
                f"{{horizontal: [{dim}]}}."
            )
    level = _only_dim(Role.LEVEL, roles, first) or _scalar_coordinate(dataset, Role.LEVEL)
    if level is None:
        raise InputError(
            f"{first.name!r} has no vertical dimension. Set input.variables to variables on "
            "levels, or name the dimension in input.dimensions.level."
        )
    member = _only_dim(Role.MEMBER, roles, first)
    times = _time_dims(roles)
    horizontal = _dims_in_role(Role.HORIZONTAL, roles)
    single = [dim for dim in roles if dim not in (member, level, *times, *horizontal)]
    return Axes(member, level, times, horizontal, single)


def loose_axes(dataset: xr.Dataset, options: Input) -> Axes:
    """Only the member and time dimensions, from the file's largest variable, whatever that is."""
    roles: _Roles = {}
    if dataset.variables:
        largest = max(dataset.variables.values(), key=lambda array: (array.ndim, array.size))
        roles = _roles_of_dims(dataset, largest, options)
    member = next(iter(_dims_in_role(Role.MEMBER, roles)), None)
    times = _time_dims(roles)
    single = [dim for dim in roles if dim not in times and dataset.sizes[dim] == 1]
    return Axes(member, level="", times=times, horizontal=[], single=single)


def _roles_of_dims(dataset: xr.Dataset, variable: xr.Variable, options: Input) -> _Roles:
    given = _given_roles(options)
    return {dim: given.get(dim) or _detect_role(dataset, dim) for dim in map(str, variable.dims)}


def _dims_in_role(role: Role, roles: _Roles) -> list[str]:
    return [dim for dim in roles if roles[dim] is role]


def _time_dims(roles: _Roles) -> dict[str, Role]:
    return {dim: role for dim, role in roles.items() if role is not None and role in TIME_ROLES}


def _only_dim(role: Role, roles: _Roles, array: xr.DataArray) -> str | None:
    """The dimension in this role, if any. One of length 1 gives way to a longer one."""
    dims = _dims_in_role(role, roles)
    longer = [dim for dim in dims if array.sizes[dim] > 1]
    if len(longer) > 1:
        raise InputError(
            f"the {role} dimension of {array.name!r} could be any of {listed(longer)}. "
            "Say what each is in input.dimensions."
        )
    return next(iter(longer + dims), None)


def _scalar_coordinate(dataset: xr.Dataset, role: Role) -> str | None:
    """The name of a coordinate of one value in this role."""
    for name, variable in dataset.variables.items():
        if variable.size != 1:
            continue
        if role is Role.LEVEL and name not in dataset.coords:  # such as a reference pressure
            continue
        if role_of(dataset, str(name)) is role:
            return str(name)
    return None


def long_dims(variable: xr.Variable) -> list[str]:
    """Its dimensions of more than one point, in their order."""
    return [str(dim) for dim, length in variable.sizes.items() if length > 1]


def horizontal_dims(dataset: xr.Dataset, dims: Sequence[str], options: Input) -> list[str]:
    """Those of these dimensions that are known to be horizontal."""
    given = _given_roles(options)
    roles = {dim: given.get(dim) or _detect_role(dataset, dim) for dim in dims}
    return _dims_in_role(Role.HORIZONTAL, roles)


def _given_roles(options: Input) -> dict[str, Role]:
    """The roles in ``input.dimensions``, by dimension."""
    given = options.dimensions
    roles = {
        given.member: Role.MEMBER,
        given.level: Role.LEVEL,
        given.cycle: Role.START,
        given.lead: Role.LEAD,
    }
    named = {dim: role for dim, role in roles.items() if dim}
    return named | dict.fromkeys(given.horizontal, Role.HORIZONTAL)


def _check_given_dimensions(array: xr.DataArray, options: Input) -> None:
    for dim, role in _given_roles(options).items():
        if dim not in array.dims:
            raise InputError(
                f"{array.name!r} has no dimension {dim!r}. "
                f"Set input.dimensions.{role} to one of {listed(array.dims)}."
            )


def _detect_role(dataset: xr.Dataset, dim: str) -> Role | None:
    """By the dimension's own coordinate or name, or else by the coordinates that lie along it."""
    if role := role_of(dataset, dim):
        return role
    roles = {
        str(name): role_of(dataset, str(name))
        for name, variable in dataset.variables.items()
        if variable.dims == (dim,) or _is_map_along(dataset, str(name), dim)
    }
    if Role.HORIZONTAL in roles.values():  # then a height is that of the stations
        heights = [name for name in roles if locates_levels(name, dataset.variables[name])]
        roles = {name: roles[name] for name in roles if name not in heights}
    roles_along = set(roles.values()) - {None}
    return roles_along.pop() if len(roles_along) == 1 else None


def _is_map_along(dataset: xr.Dataset, name: str, dim: str) -> bool:
    """Whether this is, say, the latitude of a curvilinear grid, and changes along ``dim``."""
    variable = dataset.variables[name]
    if dim not in variable.dims or role_of(dataset, name) is not Role.HORIZONTAL:
        return False
    if sum(length > 1 for length in variable.shape) > 2:
        return False
    return bool((variable.max(dim) > variable.min(dim)).any())
