"""Bring variables from the faces and corners of a grid's cells to their centres, in any layout."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.readers.cf.dimensions import horizontal_dims, long_dims
from ensloc.readers.cf.roles import Role, horizontal_axis, role_of
from ensloc.readers.lazy import interpolated
from ensloc.readers.options import ReadOptions
from ensloc.readers.units import conversion

_WINDS = ("U", "V")
_FULL_CIRCLE = 360


class CommonGrid(NamedTuple):
    dataset: xr.Dataset
    names: dict[str, str]  # by label, without the winds that had to be left out
    left_out: list[str]  # their names


def on_one_grid(dataset: xr.Dataset, names: dict[str, str], options: ReadOptions) -> CommonGrid:
    """Destagger what can be. Other winds are left out, unless the user has named them."""
    shapes = {frozenset(long_dims(dataset.variables[name])) for name in names.values()}
    if len(shapes) == 1:
        return CommonGrid(dataset, names, [])
    centres = _dims_of_centres(dataset, names)
    horizontal = horizontal_dims(dataset, centres, options)
    kept = {}
    left_out = []
    for label, name in names.items():
        variable = _at_centres(dataset, dataset.variables[name], centres, horizontal)
        if variable is not None:
            dataset = dataset.assign({name: variable})
        if variable is None and label in _WINDS and not options.variables:
            left_out.append(name)
        else:
            kept[label] = name
    return CommonGrid(dataset, kept, left_out)


def _dims_of_centres(dataset: xr.Dataset, names: dict[str, str]) -> list[str]:
    """Those of the temperature or another scalar. Winds alone are taken to lie on a C grid."""
    scalars = [label for label in names if label not in _WINDS]
    if scalars:
        label = next((usual for usual in ("T", "Q") if usual in scalars), scalars[0])
        return long_dims(dataset.variables[names[label]])
    of_u = long_dims(dataset.variables[names["U"]])
    of_v = long_dims(dataset.variables[names["V"]])
    for u_dim, v_dim in _pairs(dataset, of_u, of_v):
        is_along_x = horizontal_axis(dataset, u_dim) == "X" or u_dim == of_u[-1]
        if is_along_x and horizontal_axis(dataset, u_dim) != "Y":
            of_u[of_u.index(u_dim)] = v_dim
    return of_u


def _pairs(dataset: xr.Dataset, dims: list[str], others: list[str]) -> list[tuple[str, str]]:
    """The dimensions that only one side has, matched by their axis or else by their order."""
    own = [dim for dim in dims if dim not in others]
    theirs = [dim for dim in others if dim not in dims]
    if len(own) != len(theirs):
        return []
    axes = {dim: horizontal_axis(dataset, dim) for dim in own + theirs}
    if all(axes.values()):
        own.sort(key=lambda dim: str(axes[dim]))
        theirs.sort(key=lambda dim: str(axes[dim]))
    return list(zip(own, theirs, strict=True))


def _at_centres(
    dataset: xr.Dataset, variable: xr.Variable, centres: list[str], horizontal: list[str]
) -> xr.Variable | None:
    """None if its points are not known to lie around the centres."""
    for face_dim, cell_dim in _pairs(dataset, long_dims(variable), centres):
        if cell_dim not in horizontal or role_of(dataset, face_dim) not in (Role.HORIZONTAL, None):
            return None
        places = _places_among_faces(dataset, face_dim, cell_dim)
        if places is None:
            return None
        variable = interpolated(variable, face_dim, cell_dim, places)
    return variable if set(long_dims(variable)) == set(centres) else None


def _places_among_faces(dataset: xr.Dataset, face_dim: str, cell_dim: str) -> Floats | None:
    """Where each centre lies, in indices of the faces. Beyond the last face it takes that one."""
    face_count = dataset.sizes[face_dim]
    cell_count = dataset.sizes[cell_dim]
    if abs(face_count - cell_count) > 1:
        return None
    faces = _coordinate(dataset, face_dim)
    cells = _coordinate(dataset, cell_dim)
    if faces is not None and cells is not None and not (_counts(faces) and _counts(cells)):
        return _places_by_coordinate(faces, cells)
    if face_count == cell_count:  # nothing says on which side they lie
        return None
    first = (face_count - cell_count) / 2
    places: Floats = np.clip(first + np.arange(cell_count), 0, face_count - 1)
    if faces is not None and cells is not None and (faces[0] > faces[1]) != (cells[0] > cells[1]):
        return places[::-1]
    return places


def _places_by_coordinate(faces: Floats, cells: Floats) -> Floats | None:
    order = np.argsort(faces)
    faces = faces[order]
    spacing = np.diff(faces).max()
    indices = order.astype(np.float64)
    if not (abs(np.diff(order)) == 1).all():
        return None
    # Otherwise the two coordinates measure different things, such as metres and indices.
    if not 1 / 2 < np.median(abs(np.diff(cells))) / np.median(np.diff(faces)) < 2:
        return None
    if np.isclose(faces[-1] - faces[0] + spacing, _FULL_CIRCLE):  # the last face joins the first
        cells = faces[0] + (cells - faces[0]) % _FULL_CIRCLE
        faces = np.append(faces, faces[0] + _FULL_CIRCLE)
        indices = np.append(indices, 2 * indices[-1] - indices[-2])
    if cells.min() < faces[0] - spacing or cells.max() > faces[-1] + spacing:
        return None
    return np.interp(cells, faces, indices)


def _coordinate(dataset: xr.Dataset, dim: str) -> Floats | None:
    """Its values, with lengths in metres."""
    variable = dataset.variables.get(dim)
    if variable is None or variable.dims != (dim,) or variable.dtype.kind not in "fiu":
        return None
    values: Floats = variable.to_numpy().astype(np.float64)
    to_metres = conversion(variable.attrs.get("units"), "m")
    return np.asarray(to_metres(values)) if to_metres else values


def _counts(values: Floats) -> bool:
    """Whether a coordinate merely numbers its points, from 0 or from 1."""
    ascending = np.sort(values)
    return ascending[0] in (0, 1) and bool((np.diff(ascending) == 1).all())
