"""Read a Dataset that follows the CF conventions, or comes close."""

import xarray as xr

from ensloc.readers.cf.dimensions import Axes, find_axes, loose_axes
from ensloc.readers.cf.grid import axis_ends, horizontal_coordinates, read_location
from ensloc.readers.cf.pressure import find_vertical
from ensloc.readers.cf.times import find_steps
from ensloc.readers.cf.variables import as_fields, find_variables
from ensloc.readers.contents import LAYOUT, Contents, Grid, Outline
from ensloc.readers.options import ReadOptions


def describe(dataset: xr.Dataset, options: ReadOptions) -> Contents:
    """Say what the Dataset holds, reading nothing but its coordinates."""
    names = find_variables(dataset, options)
    axes = find_axes(dataset, list(names.values()), options)
    vertical = find_vertical(dataset, axes, options)
    ends = axis_ends(dataset, axes)
    return Contents(
        layout=dataset.attrs[LAYOUT],
        fields=as_fields(dataset, names, vertical.pressure.in_hectopascals()),
        pressure=vertical.pressure,
        member_dim=axes.member,
        level_dim=axes.level,
        levels=dataset.sizes.get(axes.level, 1),
        find_grid=lambda: Grid(
            horizontal={dim: dataset.sizes[dim] for dim in axes.horizontal},
            ends=ends,
            coordinates=horizontal_coordinates(dataset, axes, ends),
            levels=dataset.sizes.get(axes.level, 1),
            vertical=vertical.kind,
            pressures=vertical.isobaric,
        ),
        find_outline=lambda: _outline(dataset, axes),
        location=lambda: read_location(dataset, axes),
    )


def outline(dataset: xr.Dataset, options: ReadOptions) -> Outline:
    """Times and members, even of a file that cannot be described alone."""
    return _outline(dataset, loose_axes(dataset, options))


def _outline(dataset: xr.Dataset, axes: Axes) -> Outline:
    count = dataset.sizes[axes.member] if axes.member else 1
    return Outline(find_steps(dataset, axes), axes.member_labels(dataset), count)
