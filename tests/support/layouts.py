"""One synthetic atmosphere, as each model writes it. The names follow the models' own sources.

Each function gives one member's files by name. Arrays run from the top down.
"""

import numpy as np
import xarray as xr
from metpy.interpolate import log_interpolate_1d

AK = np.array([5000.0, 12000, 20000, 22000, 18000, 11000, 5000, 1000, 0])
BK = np.array([0, 0, 0.03, 0.15, 0.35, 0.58, 0.78, 0.92, 1])
A, B = (AK[1:] + AK[:-1]) / 2, (BK[1:] + BK[:-1]) / 2
NOMINAL = (A + B * 1e5) / 100
NUMBERS = np.arange(1, 9)
TARGETS = [850, 600, 350]
LAT, LON = np.array([45.0, 46, 47]), np.array([8.0, 9, 10, 11])
LONS, LATS = np.meshgrid(LON, LAT)

_RANDOM = np.random.default_rng(0)
PS = _RANDOM.uniform(9.7e4, 1.01e5, (3, 4))
EDGES = AK[:, None, None] + BK[:, None, None] * PS
P = (EDGES[1:] + EDGES[:-1]) / 2
T = 288 * (P / 1e5) ** 0.16 + _RANDOM.normal(0, 1, P.shape)
Q = 0.012 * (P / 1e5) ** 3 * _RANDOM.uniform(0.8, 1.2, P.shape)
U_FACES = _RANDOM.normal(10, 3, (8, 3, 5))
U = (U_FACES[..., 1:] + U_FACES[..., :-1]) / 2
THETA = T * (1e5 / P) ** (2 / 7)
RATIO = Q / (1 - Q)

K, PA, KG, WIND = ({"units": units} for units in ("K", "Pa", "kg kg-1", "m s-1"))
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
_PLACES = {"lat": ("lat", LAT, NORTH), "lon": ("lon", LON, EAST)}
_WRF = {"TITLE": " OUTPUT FROM WRF V4.5 MODEL", "MAP_PROJ": 3, "USE_THETA_M": 1}


def expected(values):
    """On the targets by MetPy, as `[level, column]`."""
    flat = [array.reshape(8, -1) for array in (P, values)]
    return log_interpolate_1d(100.0 * np.array(TARGETS), *flat, axis=0)


def _fields(dims, t="t", q="q", u="u"):
    return {t: (dims, T, K), q: (dims, Q, KG), u: (dims, U, WIND)}


def cf_hybrid():
    level = ("lev", NOMINAL / 1000, {"formula_terms": "ap: ap b: b ps: ps"})
    terms = {"ap": ("lev", A, PA), "b": ("lev", B), "ps": (("lat", "lon"), PS, PA)}
    return {"a.nc": xr.Dataset(_fields(("lev", "lat", "lon")) | terms, _PLACES | {"lev": level})}


def cf_edges():
    dims = ("lev", "lat", "lon")
    fields = {
        "theta": (dims, THETA, K),
        "w": (dims, RATIO, KG | {"standard_name": "humidity_mixing_ratio"}),
        "u": (("lev", "lat", "slon"), U_FACES, WIND),
        "pint": (("ilev", "lat", "lon"), EDGES, PA),
    }
    coords = {"lev": NUMBERS, "ilev": np.arange(9) + 0.5, "slon": np.arange(5) + 7.5}
    return {"a.nc": xr.Dataset(fields, _PLACES | coords)}


def cam():
    fields = {"T": (("lev", "lat", "lon"), T, K), "Q": (("lev", "lat", "lon"), Q, KG)}
    fields |= {"US": (("lev", "lat", "slon"), U_FACES, WIND), "PS": (("lat", "lon"), PS, PA)}
    fields |= {"hyam": ("lev", A / 1e5), "hybm": ("lev", B), "P0": ((), 1e5, PA)}
    coords = {"lev": ("lev", NOMINAL, {"units": "hPa"}), "slon": ("slon", np.arange(5) + 7.5, EAST)}
    return {"a.nc": xr.Dataset(fields, _PLACES | coords, {"source": "CAM"})}


def cdo():
    attrs = {"standard_name": "hybrid_sigma_pressure", "positive": "down"}
    attrs["formula_terms"] = "ap: hyam b: hybm ps: aps"
    fields = _fields(("lev", "lat", "lon")) | {"hyam": ("nhym", A, PA), "hybm": ("nhym", B)}
    fields["lnsp"] = (("lev_2", "lat", "lon"), [np.log(PS)])
    return {"a.nc": xr.Dataset(fields, _PLACES | {"lev": ("lev", NUMBERS, attrs)})}


def cds():
    dims = ("model_level", "lat", "lon")
    fields = {
        name: (dims, values, attrs | {"GRIB_pv": np.r_[AK, BK]})
        for name, (_, values, attrs) in _fields(dims).items()
    }
    levels = xr.Dataset(fields, _PLACES | {"model_level": NUMBERS}, {"GRIB_centre": "ecmf"})
    surface = xr.Dataset({"lnsp": (dims, [np.log(PS)])}, _PLACES | {"model_level": [1]})
    return {"a.nc": levels, "b.nc": surface}


def meps():
    names = ("air_temperature_ml", "specific_humidity_ml", "x_wind_ml")
    dataset = cf_hybrid()["a.nc"].rename(dict(zip("tqu", names, strict=True)) | {"lev": "hybrid"})
    return {"a.nc": dataset}


def fv3():
    dims = ("pfull", "grid_yt", "grid_xt")
    fields = _fields(dims, "tmp", "spfh", "ugrd") | {"pressfc": (dims[1:], PS, PA)}
    fields |= {"lat": (dims[1:], LATS, NORTH), "lon": (dims[1:], LONS, EAST)}
    coords = {"pfull": ("pfull", NOMINAL, {"units": "mb"})}
    return {"atmf006.nc": xr.Dataset(fields, coords, {"ak": AK, "bk": BK})}


def gfdl():
    dataset = fv3()["atmf006.nc"].rename(pressfc="ps").drop_attrs(deep=False)
    return {"atmos.nc": dataset.assign(pk=("phalf", AK, PA), bk=("phalf", BK))}


def fv3_restart():
    def numbered(**fields):
        dataset = xr.Dataset(fields)
        axes = {dim: np.arange(1.0, size + 1) for dim, size in dataset.sizes.items()}
        return dataset.assign_coords(axes)

    dims = ("zaxis_1", "yaxis_2", "xaxis_1")
    core = numbered(
        T=(dims, T),
        delp=(dims, np.diff(EDGES, axis=0), PA),
        ua=(dims, U),
        u=(("zaxis_1", "yaxis_1", "xaxis_1"), np.zeros((8, 4, 4))),
        geolat=(dims[1:], LATS),
        geolon=(dims[1:], LONS),
    )
    return {
        "fv_core.res.nc": numbered(ak=("xaxis_1", AK), bk=("xaxis_1", BK)),
        "fv_core.res.tile1.nc": core,
        "fv_tracer.res.tile1.nc": numbered(sphum=(("zaxis_1", "yaxis_1", "xaxis_1"), Q)),
    }


def wrf():
    dims = ("bottom_top", "south_north", "west_east")
    fields = {
        "T": (dims, THETA - 300, K),
        "P": (dims, P - 100 * NOMINAL[:, None, None], PA),
        "PB": (dims, np.broadcast_to(100 * NOMINAL[:, None, None], P.shape), PA),
        "QVAPOR": (dims, RATIO, KG),
        "U": ((*dims[:2], "west_east_stag"), U_FACES, WIND),
        "XLAT": (dims[1:], LATS, NORTH),
        "XLONG": (dims[1:], LONS, EAST),
    }
    return {"wrfout": xr.Dataset(fields, attrs=_WRF).isel(bottom_top=slice(None, None, -1))}


def wrf_restart():
    history = wrf()["wrfout"]
    moist = (history["T"] + 300) * (1 + 461.6 / 287 * history["QVAPOR"]) - 300
    present = {"THM_2": moist.drop_attrs().assign_attrs(K), "U_2": history["U"]}
    past = {name.replace("2", "1"): 0 * values for name, values in present.items()}
    return {"wrfrst": history.drop_vars(["T", "U"]).assign(past | present)}


def _on_cells(**fields):
    return {
        name: (("nCells", "nVertLevels"), values[::-1].reshape(8, -1).T, attrs)
        for name, (values, attrs) in fields.items()
    }


def mpas():
    fields = _on_cells(
        theta=(THETA, K),
        qv=(RATIO, KG),
        uReconstructZonal=(U, WIND),
        pressure_p=(P - 3e4, PA),
        pressure_base=(0 * P + 3e4, PA),
    )
    fields["latCell"] = ("nCells", np.radians(LATS).ravel())
    fields["lonCell"] = ("nCells", np.radians(LONS).ravel())
    return {"history.nc": xr.Dataset(fields)}


def mpas_jedi():
    state = mpas()["history.nc"][["latCell", "lonCell", "uReconstructZonal"]]
    return {"an.nc": state.assign(_on_cells(temperature=(T, K), spechum=(Q, KG), pressure=(P, PA)))}


def icon():
    fields = _fields(None, "temp", "qv") | {"pres": (None, P, PA)}
    on_cells = {
        name: (("height", "ncells"), values.reshape(8, -1), attrs)
        for name, (_, values, attrs) in fields.items()
    }
    places = {"clat": LATS, "clon": LONS}
    coords = {
        name: ("ncells", np.radians(values).ravel(), {"units": "radian"})
        for name, values in places.items()
    }
    return {"a.nc": xr.Dataset(on_cells, coords | {"height": NUMBERS})}


def scale():
    dims = ("z", "y", "x")
    fields = {"PT": (dims, THETA, K), "QV": (dims, Q, KG), "Umet": (dims, U, WIND)}
    fields |= {"PRES": (dims, P, PA), "lat": (dims[1:], LATS, NORTH), "lon": (dims[1:], LONS, EAST)}
    coords = {"z": ("z", -7500 * np.log(NOMINAL / 1000), {"units": "m"}), "y": LAT, "x": LON}
    attrs = {"rankidx": (0, 0), "procsize": (1, 1)}
    return {"history.nc": xr.Dataset(fields, coords, attrs).isel(z=slice(None, None, -1))}


ATMOSPHERES = [
    *(cf_hybrid, cf_edges, cam, cdo, cds, meps, fv3, gfdl, fv3_restart),
    *(wrf, wrf_restart, mpas, mpas_jedi, icon, scale),
]
