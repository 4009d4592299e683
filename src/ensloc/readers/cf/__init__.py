"""Read a Dataset that follows the CF conventions, or comes close."""

from collections.abc import Sequence

import xarray as xr

from ensloc.readers.cf.dimensions import Axes, find_axes, loose_axes
from ensloc.readers.cf.grid import axis_ends, coordinates_digest, read_location
from ensloc.readers.cf.height_sources import on_levels
from ensloc.readers.cf.ocean import holds_sea_water, masked, with_salinity_marked
from ensloc.readers.cf.omissions import find_omissions
from ensloc.readers.cf.staggering import on_one_grid
from ensloc.readers.cf.times import find_steps
from ensloc.readers.cf.variables import as_fields, find_variables
from ensloc.readers.cf.vertical import air_pressure, find_levels
from ensloc.readers.contents import LAYOUT, Contents, Grid, Outline
from ensloc.readers.options import ReadOptions


def describe(dataset: xr.Dataset, options: ReadOptions, backwards: Sequence[str] = ()) -> Contents:
    """Say what the Dataset holds, reading nothing but its coordinates.

    The horizontal dimensions in ``backwards`` are read from their other end.
    """
    dataset = with_salinity_marked(dataset)
    dataset, names, off_grid = on_one_grid(dataset, find_variables(dataset, options), options)
    if backwards:
        dataset = dataset.isel(dict.fromkeys(backwards, slice(None, None, -1)))
    axes = find_axes(dataset, list(names.values()), options)
    is_ocean = holds_sea_water(on_levels(dataset, axes))
    model_levels = find_levels(dataset, axes, options, is_ocean=is_ocean)
    fields = as_fields(dataset, names, air_pressure(dataset, axes, options, model_levels))
    if is_ocean:
        fields, model_levels = masked(dataset, axes, options, fields, model_levels)
    level_count = dataset.sizes.get(axes.level, 1)
    ends = axis_ends(dataset, axes)

    def find_grid() -> Grid:
        return Grid(
            horizontal={dim: dataset.sizes[dim] for dim in axes.horizontal},
            ends=ends,
            coordinates=coordinates_digest(dataset, axes, ends),
            levels=level_count,
            vertical=model_levels.kind,
            pressures=model_levels.fixed,
            coordinate=model_levels.coordinate.key,
        )

    return Contents(
        layout=dataset.attrs[LAYOUT],
        fields=fields,
        model_levels=model_levels,
        member_dim=axes.member,
        level_dim=axes.level,
        level_count=level_count,
        find_grid=find_grid,
        find_outline=lambda: _outline(dataset, axes),
        find_omissions=lambda: find_omissions(dataset, axes, names, model_levels, off_grid),
        read_location=lambda: read_location(dataset, axes),
    )


def outline(dataset: xr.Dataset, options: ReadOptions) -> Outline:
    """Times and members, even of a file that cannot be described alone."""
    return _outline(dataset, loose_axes(dataset, options))


def _outline(dataset: xr.Dataset, axes: Axes) -> Outline:
    member_count = dataset.sizes[axes.member] if axes.member else 1
    return Outline(find_steps(dataset, axes), axes.member_labels(dataset), member_count)
