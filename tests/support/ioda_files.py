"""Synthetic IODA files, with the groups that OOPS's LocalEnsembleSolver saves."""

import netCDF4
import numpy as np

MISSING = np.float32(np.finfo(np.float32).min * 0.99)
_FILL_VALUES = {"float32": MISSING, "int32": -2147483643, "int64": -9223372036854775801}


def sonde_variables(members=3):
    """By path. Two sondes with two levels each; member m has H(x) = value + m."""
    variables = {
        "MetaData/latitude": np.float32([50, 50.1, -20, -20]),
        "MetaData/longitude": np.float32([-10, -10, 140, 140]),
        "MetaData/pressure": np.float32([85000, 50000, 85000, MISSING]),
        "MetaData/height": np.float32([1500, 5500, 1400, 5800]),
        "MetaData/dateTime": np.int64([1709272800, 1709273400, 1709272800, _FILL_VALUES["int64"]]),
        "MetaData/stationIdentification": np.array(["03808 ", "03808", "YBBN", "MISSING*"], object),
        "ObsValue/stationPressure": np.float32([1e5] * 4),  # which is not simulated
    }
    observed = {
        "airTemperature": ([270, 250, 285, 265], [0, 0, 19, 1]),
        "windEastward": ([5, 20, MISSING, -3], [0, 16, 10, 24]),
    }
    for name, (values, flags) in observed.items():
        values, flags = np.float32(values), np.int32(flags)
        variables[f"ObsValue/{name}"] = values
        variables[f"ObsError/{name}"] = np.float32([9] * 4)
        variables[f"EffectiveError0/{name}"] = np.where(flags < 2, np.float32(1.5), MISSING)
        variables[f"EffectiveQC0/{name}"] = flags
        variables[f"EffectiveQC1/{name}"] = np.int32([19] * 4)
        for group in ("hofx_y_mean_xb0", "hofx1_1", "hofxm0_1_1", "ombg"):
            variables[f"{group}/{name}"] = np.float32([0] * 4)
        for member in sorted(range(1, members + 1), key=str):
            variables[f"hofx0_{member}/{name}"] = values + np.float32(member)
    return variables


def radiance_variables(members=3):
    """Two footprints with the channels 4, 5 and 7."""
    values = np.float32([[240, 230, 220], [241, 231, 221]])
    variables = {
        "Channel": np.int32([4, 5, 7]),
        "MetaData/latitude": np.float32([10, 11]),
        "MetaData/longitude": np.float32([30, 31]),
        "MetaData/height": np.float32([850e3, 850e3]),
        "ObsValue/brightnessTemperature": values,
        "ObsError/brightnessTemperature": np.float32([[0.5, 0.25, 1]] * 2),
        "EffectiveQC0/brightnessTemperature": np.int32([[0, 0, 0], [18, 0, 0]]),
    }
    for member in range(1, members + 1):
        variables[f"hofx0_{member}/brightnessTemperature"] = values + np.float32(member)
    return variables


def write_ioda(path, variables, location="Location"):
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncattr("_ioda_layout", "ObsGroup")
        locations = np.size(variables.get("MetaData/latitude", []))
        dataset.createDimension(location, locations)
        dimension_of = {locations: location}
        for name, values in variables.items():
            for size in set(values.shape) - set(dimension_of):
                is_scale = name == "Channel" and values.ndim == 1
                dimension_of[size] = name if is_scale else f"dim_{size}"
                dataset.createDimension(dimension_of[size], size)
            variable = dataset.createVariable(
                name,
                str if values.dtype == object else values.dtype,
                [dimension_of[size] for size in values.shape],
                fill_value=_FILL_VALUES.get(values.dtype.name),
            )
            variable[...] = values
            if name == "MetaData/dateTime":
                variable.units = "seconds since 1970-01-01T00:00:00Z"
    return path
