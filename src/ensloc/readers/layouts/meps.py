"""MEPS and other HARMONIE-AROME output, as MET Norway's fimex writes it."""

import xarray as xr

NAME = "MEPS/AROME"

_TYPICAL_NAMES = ("air_temperature_ml", "specific_humidity_ml", "air_temperature_pl")


def recognises(dataset: xr.Dataset) -> bool:
    return any(name in dataset for name in _TYPICAL_NAMES)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    """It is CF, but for standard names that some files leave out."""
    for name, variable in dataset.variables.items():
        for suffix in ("_ml", "_pl"):  # on model levels, and on pressure levels
            if str(name).endswith(suffix):
                variable.attrs.setdefault("standard_name", str(name).removesuffix(suffix))
    return dataset
