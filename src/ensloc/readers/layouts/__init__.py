"""One module per model. Each has a ``NAME``, ``recognises`` its files, and can ``translate`` them.

A translation is a lazy Dataset in CF's terms. It reads no fields, and makes the most of a file that
lacks some: they may come from another file of the same members.
"""

import xarray as xr

from ensloc.readers.contents import LAYOUT
from ensloc.readers.layouts import cam, ecmwf, fv3, grib, icon, meps, mpas, scale, wrf
from ensloc.readers.layouts.scale import join_tiles, tile_of

__all__ = ["join_tiles", "tile_of", "translate"]

_MODELS = (grib, wrf, mpas, fv3, scale, icon, cam, meps, ecmwf)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    model = next((model for model in _MODELS if model.recognises(dataset)), None)
    translated: xr.Dataset = model.translate(dataset.copy()) if model else dataset
    translated.attrs[LAYOUT] = model.NAME if model else "CF"
    return translated
