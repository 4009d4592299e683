"""One module per model. Each has a ``NAME``, ``recognises`` its files, and can ``translate`` them.

A translation is a lazy Dataset in CF's terms. It reads no fields, and makes the most of a file that
lacks some: they may come from another file of the same members.
"""

from collections.abc import Sequence

import xarray as xr

from ensloc.readers.contents import LAYOUT
from ensloc.readers.layouts import (
    bgrid,
    cam,
    dart,
    ecmwf,
    fv3,
    fv3_restart,
    grib,
    icon,
    meps,
    mom6,
    mpas,
    nemo,
    roms,
    scale,
    wrf,
)
from ensloc.readers.layouts.scale import subdomain_of

__all__ = ["PLAIN_CF", "ready_to_merge", "subdomain_of", "translate"]

PLAIN_CF = "CF"

# The first that recognises a file counts.
_LAYOUTS = (
    grib,
    roms,
    mom6,
    nemo,
    bgrid,
    wrf,
    mpas,
    fv3,
    fv3_restart,
    scale,
    icon,
    cam,
    meps,
    ecmwf,
)


def ready_to_merge(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The files of some members, without what a model's way of splitting them sets at odds."""
    joined = grib.without_heights_beside_levels(scale.join_subdomains(datasets))
    return fv3_restart.match_axes(nemo.without_places_of_faces(joined))


def translate(dataset: xr.Dataset) -> xr.Dataset:
    """The Dataset in CF's terms. One that no layout recognises is taken to be CF already."""
    dataset = dart.as_the_model_writes(dataset)
    for layout in _LAYOUTS:
        if layout.recognises(dataset):
            translated: xr.Dataset = layout.translate(dataset.copy())
            translated.attrs[LAYOUT] = layout.NAME
            return translated
    dataset.attrs[LAYOUT] = PLAIN_CF
    return dataset
