"""Small synthetic ensembles, and the files that hold them."""

import numpy as np
import xarray as xr

LEVELS = [850.0, 700.0, 500.0, 300.0]
CYCLES = ["20160529T0300", "20160529T1500", "20160530T0300", "20160530T1500"]


def columns(members=23, levels=3, count=5, seed=0, variables="TQ", dtype="float64"):
    """Correlated, skewed values as `column_statistics` takes them."""
    random = np.random.default_rng(seed)
    noise = random.standard_normal((members, len(variables) * levels, count)).cumsum(axis=1)
    noise = noise.reshape(members, len(variables), levels, count).swapaxes(0, 1)
    noise[-1] = np.exp(0.4 * noise[-1])
    return xr.Dataset(
        {
            name: (("member", "level", "column"), values.astype(dtype))
            for name, values in zip(variables, noise, strict=True)
        },
        {"member": np.arange(members), "level": np.geomspace(900, 200, levels)},
    )


def forecast(cycle=CYCLES[0], members=12, seed=None, shape=(3, 4)):
    """A CF Dataset on pressure levels, with t and q."""
    if seed is None:
        seed = int(cycle.replace("T", ""))
    flat = columns(members, len(LEVELS), shape[0] * shape[1], seed, dtype="float32")
    dims = ("member", "level", "lat", "lon")
    t, q = (flat[name].to_numpy().reshape(members, len(LEVELS), *shape) for name in "TQ")
    time = f"{cycle[:4]}-{cycle[4:6]}-{cycle[6:8]}T{cycle[9:11]}:{cycle[11:]}"
    return xr.Dataset(
        {
            "t": (dims, t + 280, {"standard_name": "air_temperature", "units": "K"}),
            "q": (dims, q / 1000, {"standard_name": "specific_humidity", "units": "kg kg-1"}),
        },
        {
            "time": np.datetime64(time, "ns"),
            "member": ("member", np.arange(1, members + 1), {"standard_name": "realization"}),
            "level": ("level", LEVELS, {"units": "hPa"}),
            "lat": ("lat", 40.0 + np.arange(shape[0]), {"units": "degrees_north"}),
            "lon": ("lon", 5.0 + np.arange(shape[1]), {"units": "degrees_east"}),
        },
    )


def write(dataset, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    dataset.to_netcdf(path, **options)
    return path


def write_members(dataset, folder, name="mem{:03d}.nc"):
    """One file per member, which says nothing of the member itself."""
    for member in dataset["member"].to_numpy():
        write(dataset.sel(member=member, drop=True), folder / name.format(member))
