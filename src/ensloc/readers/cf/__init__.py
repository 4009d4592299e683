"""The layout of files that follow the CF conventions, or come close."""

import xarray as xr

from ensloc.readers.cf.dimensions import find_axes
from ensloc.readers.cf.grid import horizontal_coordinates, location_reader
from ensloc.readers.cf.pressure import find_vertical
from ensloc.readers.cf.times import find_steps
from ensloc.readers.cf.variables import find_variables
from ensloc.readers.contents import Contents, Field, Grid
from ensloc.readers.options import Input


def describe(dataset: xr.Dataset, options: Input) -> Contents:
    """Say what the file holds, reading nothing but its coordinates."""
    variables = find_variables(dataset, options)
    axes = find_axes(dataset, list(variables.values()), options)
    vertical = find_vertical(dataset, axes, options)
    return Contents(
        fields={label: Field.stored(array) for label, array in variables.items()},
        pressure=vertical.pressure,
        grid=Grid(
            horizontal={dim: dataset.sizes[dim] for dim in axes.horizontal},
            coordinates=horizontal_coordinates(dataset, axes),
            levels=dataset.sizes[axes.level],
            vertical=vertical.kind,
            pressures=vertical.isobaric,
        ),
        steps=find_steps(dataset, axes),
        members=axes.member_labels(dataset),
        member_count=dataset.sizes[axes.member] if axes.member else 1,
        member_dim=axes.member,
        level_dim=axes.level,
        location=location_reader(dataset, axes),
    )
