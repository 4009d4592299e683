"""MEPS and other HARMONIE-AROME output, as MET Norway's fimex writes it."""

import xarray as xr

NAME = "MEPS/AROME"


def recognises(dataset: xr.Dataset) -> bool:
    return any(
        name in dataset
        for name in ("air_temperature_ml", "specific_humidity_ml", "air_temperature_pl")
    )


def translate(dataset: xr.Dataset) -> xr.Dataset:
    """It is CF, but for standard names that some files leave out."""
    for name, variable in dataset.variables.items():
        if str(name).endswith(("_ml", "_pl")):
            variable.attrs.setdefault("standard_name", str(name)[:-3])
    return dataset
