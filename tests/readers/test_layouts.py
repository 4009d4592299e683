"""Each model's files against MetPy, PROJ and the formulas of the model's own documentation.

Where there is no real file, the test file follows the names and attributes of the model's source.
"""

import metpy.calc
import numpy as np
import pyproj
import pytest
import xarray as xr
from metpy.interpolate import log_interpolate_1d
from metpy.units import units

from ensloc import InputError, open_ensemble
from support.ensembles import forecast, write
from support.models import half_level_coefficients
from support.needs import real_file

RANDOM = np.random.default_rng(0)
TARGETS = [800, 600]


def on_targets(pressure, values):
    """`[level, ...]` in Pa, interpolated by MetPy."""
    flat = [np.asarray(a, float).reshape(len(values), -1) for a in (pressure, values)]
    return log_interpolate_1d(100.0 * np.array(TARGETS), *flat, axis=0)


def first(path, **options):
    return open_ensemble(path, **{"levels": TARGETS} | options).isel(cycle=0, member=0)


def temperature(pressure, theta):
    found = metpy.calc.temperature_from_potential_temperature(pressure * units.Pa, theta * units.K)
    return found.magnitude


def specific_humidity(ratio):
    return metpy.calc.specific_humidity_from_mixing_ratio(ratio * units("kg/kg")).magnitude


def test_wrf():
    path = real_file("layouts/wrfout.nc")
    ours = first(path, lead="15h", hydrometeors=True)
    raw = {name: v.to_numpy()[1] for name, v in xr.load_dataset(path).variables.items()}
    pressure = raw["P"].astype(float) + raw["PB"]
    expected = {
        "T": temperature(pressure, raw["T"] + 300.0),
        "Q": specific_humidity(raw["QVAPOR"]),
        "U": (raw["U"][..., 1:] + raw["U"][..., :-1]) / 2,
        "V": (raw["V"][:, 1:] + raw["V"][:, :-1]) / 2,
        "QC": raw["QCLOUD"],
        "QR": raw["QRAIN"],
    }
    assert list(ours) == list(expected)
    assert ours["cycle"] == np.datetime64("2005-08-28T00")
    for label, values in expected.items():
        tolerance = 3e-6 * abs(values).max()
        np.testing.assert_allclose(ours[label], on_targets(pressure, values), atol=tolerance)
    np.testing.assert_array_equal(ours["latitude"], raw["XLAT"].ravel())  # of a moving nest
    named = first(path, lead="15h", variables={"theta": "T", "W": "w"})
    np.testing.assert_allclose(named["theta"], on_targets(pressure, raw["T"] + 300.0), rtol=1e-6)
    upward = on_targets(pressure, (raw["W"][1:] + raw["W"][:-1]) / 2)
    np.testing.assert_allclose(named["W"], upward, atol=1e-5)


@pytest.mark.parametrize(
    ("code", "parallels", "projection"),
    [
        (1, (30, 60), "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=45"),
        (1, (-35, -35), "+proj=lcc +lat_1=-35 +lat_2=-35 +lat_0=-35"),
        (2, (60, 90), "+proj=stere +lat_0=90 +lat_ts=60"),
        (2, (-71, -90), "+proj=stere +lat_0=-90 +lat_ts=-71"),
    ],
)
@pytest.mark.parametrize("has_angles", [False, True])
def test_wrf_winds_are_turned_to_the_earth(tmp_path, code, parallels, projection, has_angles):
    grid = pyproj.Proj(f"{projection} +lon_0=170 +R=6370000")
    longitude, latitude = np.meshgrid([-160.0, 140.0], [np.sign(parallels[0]) * 50])
    # Where a step to the east leads on the grid.
    east = np.subtract(grid(longitude + 1e-4, latitude), grid(longitude - 1e-4, latitude))
    cos, sin = east / np.hypot(*east)
    mass, flat = ("bottom_top", "south_north", "west_east"), ("south_north", "west_east")
    dataset = xr.Dataset(
        {
            "U": (("bottom_top", "south_north", "west_east_stag"), np.full((2, 1, 3), 10.0)),
            "V": (("bottom_top", "south_north_stag", "west_east"), np.zeros((2, 2, 2))),
            "P": (mass, np.zeros((2, 1, 2))),
            "PB": (mass, np.broadcast_to([[[9e4]], [[5e4]]], (2, 1, 2))),
            "XLONG": (flat, longitude),
        },
        attrs={"MAP_PROJ": code, "TRUELAT1": parallels[0], "TRUELAT2": parallels[1]},
    ).assign_attrs(STAND_LON=0 if has_angles else 170)
    if has_angles:  # WRF's angle turns the earth's axes into the grid's
        dataset = dataset.assign(COSALPHA=(flat, cos), SINALPHA=(flat, -sin))
    ours = first(write(dataset, tmp_path / "wrfout"))
    np.testing.assert_allclose(ours["U"][0], 10 * cos[0], atol=1e-5)
    np.testing.assert_allclose(ours["V"][0], -10 * sin[0], atol=1e-5)


@pytest.mark.parametrize("without", [[], ["P0"]])
def test_cam(tmp_path, without):
    raw = xr.load_dataset(real_file("layouts/caminput.nc"), decode_times=False)
    ours = open_ensemble(write(raw.drop_vars(without), tmp_path / "a.nc"), levels=[300])
    pressure = (raw["hyam"] * raw["P0"] + raw["hybm"] * raw["PS"]).transpose("lev", ...)
    values = raw["T"].transpose(*pressure.dims).to_numpy()
    expected = log_interpolate_1d(np.array([3e4]), pressure.to_numpy(), values, axis=0)
    np.testing.assert_allclose(ours["T"].to_numpy().ravel(), expected.ravel())
    assert str(ours["cycle"].to_numpy()[0]) == "0001-09-01T12:00:00"


def test_icon_cells():
    path = real_file("layouts/icon_cells.nc")
    ours, raw = first(path, levels="native"), xr.load_dataset(path).isel(time=0)
    np.testing.assert_array_equal(ours["T"], raw["t"][::-1])
    np.testing.assert_allclose(ours["level"], raw["pres"].mean("cell")[::-1] / 100, rtol=1e-4)
    np.testing.assert_allclose(ours["latitude"], np.degrees(raw["clat"]), rtol=1e-6)
    assert ours["T"].attrs["units"] == "K"


def test_the_new_cds():
    path = real_file("layouts/era5_new_cds.nc")
    ours, raw = open_ensemble(path), xr.load_dataset(path)
    np.testing.assert_array_equal(ours["U"][:, 0], raw["u"].to_numpy().reshape(40, 37, 25))


def test_the_two_versions_of_an_old_download(tmp_path):
    source = forecast()
    both = xr.concat([source * np.nan, source], "expver").assign_coords(expver=[1, 5])
    path = write(both.assign_attrs(history="grib_to_netcdf-2.25.1"), tmp_path / "a.nc")
    np.testing.assert_array_equal(first(path, levels=None)["T"], source["t"][0].data.reshape(4, -1))


@pytest.mark.parametrize("form", ["old CDS", "new CDS in two files", "CDO"])
def test_ecmwf_model_levels_with_lnsp(tmp_path, form):
    a, b = half_level_coefficients(real_file("layouts/forecast_ml.grib"))
    surface = RANDOM.uniform(9e4, 1e5, 4)
    half = a[:, np.newaxis] + b[:, np.newaxis] * surface
    pressure, t = (half[1:] + half[:-1]) / 2, RANDOM.normal(270, 5, (137, 4))
    numbers = np.arange(1, 138)
    if form == "old CDS":
        lnsp = np.where(numbers[:, np.newaxis] == 1, np.log(surface), np.nan)
        level = ("level", numbers, {"long_name": "model_level_number"})
        dims = ("level", "longitude")
        write(xr.Dataset({"t": (dims, t), "lnsp": (dims, lnsp)}, {"level": level}), tmp_path / "a")
    elif form == "CDO":
        dataset = xr.Dataset(
            {"t": (("lev", "lon"), t[80:]), "lnsp": (("lev_2", "lon"), [np.log(surface)])},
            {"lev": ("lev", numbers[80:], {"standard_name": "hybrid_sigma_pressure"})},
        )
        tables = {"hyam": ("nhym", (a[1:] + a[:-1]) / 2), "hybm": ("nhym", (b[1:] + b[:-1]) / 2)}
        write(dataset.assign(tables), tmp_path / "a")
    else:
        dims = ("model_level", "longitude")
        write(
            xr.Dataset({"t": (dims, t)}, {"model_level": numbers}, {"GRIB_centre": "ecmf"}),
            tmp_path / "a",
        )
        with pytest.raises(InputError, match=r"takes lnsp or sp.*input\.path"):
            first(tmp_path / "*")
        write(xr.Dataset({"lnsp": (dims, [np.log(surface)])}, {"model_level": [1]}), tmp_path / "b")
    np.testing.assert_allclose(first(tmp_path / "*")["T"], on_targets(pressure, t), atol=1e-3)


@pytest.mark.parametrize("has", [["pressure"], ["pressure_p", "pressure_base"], ["rho"]])
def test_mpas(tmp_path, has):
    pressure = np.linspace(9e4, 5e4, 5) + RANDOM.uniform(-500, 500, (6, 5))
    theta, ratio, wind = RANDOM.uniform([290, 0, -9], [320, 0.01, 9], (6, 5, 3)).transpose(2, 0, 1)
    heat = temperature(pressure, theta)
    moist = metpy.calc.density(
        pressure * units.Pa, heat * units.K, ratio * units("kg/kg")
    ).magnitude
    # The density is converted from MetPy's gas constant to the model's.
    fields = {
        "pressure": pressure,
        "pressure_p": pressure - 4e4,
        "rho": moist / (1 + ratio) * 287.04749 / 287,
    }
    fields |= {"pressure_base": np.full((6, 5), 4e4)}
    fields = {name: fields[name] for name in has}
    fields |= {"theta": theta, "qv": ratio, "uReconstructZonal": wind}
    dataset = xr.Dataset(
        {name: (("Time", "nCells", "nVertLevels"), [values]) for name, values in fields.items()},
        attrs={"model_name": "mpas", "config_start_time": "2018-04-15_00:00:00"},
    )
    dataset["u"] = (("Time", "nEdges", "nVertLevels"), np.zeros((1, 9, 5)))
    dataset["latCell"] = dataset["lonCell"] = ("nCells", np.linspace(0, np.pi / 2, 6))
    dataset["xtime"] = ("Time", [b"2018-04-15_06:00:00".ljust(64)])
    ours = first(write(dataset, tmp_path / "history.nc"), lead="6h")
    for label, values in {"T": heat, "Q": specific_humidity(ratio), "U": wind}.items():
        tolerance = (1e-5 if has == ["rho"] else 1e-9) * abs(values).max()
        np.testing.assert_allclose(ours[label], on_targets(pressure.T, values.T), atol=tolerance)
    assert (ours["cycle"], ours["latitude"][-1]) == (np.datetime64("2018-04-15"), 90)


def test_fv3_history(tmp_path):
    ak, bk = np.array([2e4, 2.5e4, 1.5e4, 4e3, 0]), np.array([0, 0.2, 0.55, 0.85, 1])
    surface, heat = RANDOM.uniform(9e4, 1e5, (2, 3)), RANDOM.normal(270, 5, (4, 2, 3))
    thickness = np.diff(ak[:, None, None] + bk[:, None, None] * surface, axis=0)
    dims = ("time", "pfull", "grid_yt", "grid_xt")
    dataset = xr.Dataset(
        {
            "tmp": (dims, [heat], {"units": "K"}),
            "dpres": (dims, [thickness], {"units": "pa"}),
            "pressfc": (dims[:1] + dims[2:], [surface], {"units": "pa"}),
            "lat": (dims[2:], [[9.0] * 3, [8.0] * 3], {"units": "degrees_N"}),
        },
        {
            "pfull": ("pfull", [320.0, 570.0, 790.0, 940.0], {"units": "mb"}),
            "time": ("time", [6.0], {"units": "hours since 2021-03-21 12:00:00"}),
        },
        {"ak": ak, "bk": bk, "source": "FV3GFS"},
    )
    ours = first(write(dataset, tmp_path / "atmf006.nc"), lead="6h")
    pressure = ak[0] + thickness.cumsum(axis=0) - thickness / 2
    np.testing.assert_allclose(ours["T"], on_targets(pressure, heat))
    assert (ours["cycle"], ours["latitude"][0]) == (np.datetime64("2021-03-21T12"), 9)
    with pytest.raises(InputError, match="takes ak and bk"):  # pfull is only nominal
        first(write(dataset.drop_vars("pressfc"), tmp_path / "atmf006.nc"))


def write_scale_subdomains(folder, fields, halo, is_old):
    """Two rows of three subdomains, each of 2 × 2 columns and the halo at the domain's edge."""
    whole = xr.Dataset(
        {
            name: (("time", "z", "y", "x"), np.pad([values], [(0, 0)] * 2 + [(halo, halo)] * 2))
            for name, values in fields.items()
        },
        {"time": ("time", [10800.0], {"units": "seconds since 2016-05-29 00:00:00"})},
    ).assign_coords(z=("z", [1e3, 3e3, 5e3], {"units": "m", "positive": "up"}))
    whole = whole.assign_coords({d: 3e3 * np.arange(whole.sizes[d]) for d in "yx"})
    whole["PRES"].attrs = {"units": "Pa", "standard_name": "air_pressure"}
    whole["U"].attrs = {"standard_name": "x_wind"}
    whole["Umet"].attrs = {"standard_name": "x_wind"}
    for process, place in enumerate(np.ndindex(2, 3)):
        tile = whole.copy()
        for axis, rank, count in zip("yx", place, (2, 3), strict=True):
            halos = halo * (rank == 0), halo * (rank == count - 1)
            tile = tile.isel(
                {axis: slice(halo + 2 * rank - halos[0], halo + 2 * rank + 2 + halos[1])}
            )
            tile[axis] = tile[axis].assign_attrs(halo_local=halos)
            tile.attrs |= {
                f"scale_cartesC_prc_rank_{axis}": rank,
                f"scale_cartesC_prc_num_{axis}": count,
            }
        if is_old:
            tile.attrs = {"rankidx": place[::-1], "procsize": (3, 2)}
        write(tile, folder / f"history.pe{process:06d}.nc")


@pytest.mark.parametrize(("halo", "is_old"), [(0, True), (2, False)])
def test_scale_subdomains(tmp_path, halo, is_old):
    members = [{n: RANDOM.normal(size=(3, 4, 6)) for n in ("T", "U", "Umet")} for _ in range(2)]
    for number, fields in enumerate(members, 1):
        fields["PRES"] = np.reshape([9e4, 7e4, 5e4], (3, 1, 1)) + RANDOM.normal(0, 500, (3, 4, 6))
        write_scale_subdomains(tmp_path / f"{number:04d}", fields, halo, is_old)
    path = tmp_path / "{member}/history.pe*.nc"
    ours = open_ensemble(path, levels=TARGETS, lead="3h").isel(cycle=0)
    thinned = open_ensemble(path, levels=TARGETS, domain={"stride": 3}).isel(cycle=0)
    for index, fields in enumerate(members):
        np.testing.assert_allclose(ours["U"][index], on_targets(fields["PRES"], fields["Umet"]))
    np.testing.assert_array_equal(thinned["T"], ours["T"][..., [0, 3, 18, 21]])
    assert ours["cycle"] == np.datetime64("2016-05-29T00")
    with pytest.raises(InputError, match="of 6 subdomains, that of process 1 is not there"):
        open_ensemble(tmp_path / "{member}/history.pe000000.nc")
    (tmp_path / "0002/history.pe000004.nc").unlink()
    with pytest.raises(InputError, match=r"0002.*process 4 is not there"):
        open_ensemble(path)


@pytest.mark.parametrize(
    ("scale", "unit", "zero", "heat_unit"), [(100, "%", 0, "K"), (1, "1", 273.15, "degC")]
)
def test_humidity_from_relative_humidity(tmp_path, scale, unit, zero, heat_unit):
    source = forecast()
    relative = source["q"].copy(data=RANDOM.uniform(0.1, 1, source["q"].shape))
    wet = xr.Dataset({"RH": relative * scale, "TEMP": source["t"] - zero})
    wet["RH"].attrs, wet["TEMP"].attrs = {"units": unit}, {"units": heat_unit}
    path = write(wet, tmp_path / "a.nc")
    ratio = metpy.calc.mixing_ratio_from_relative_humidity(
        source["level"].data[:, None, None] * units.hPa, source["t"].data * units.K, relative.data
    )
    expected = specific_humidity(ratio.magnitude).reshape(12, 4, -1)
    # MetPy's saturation pressure is Ambaum's (2020), and ours Bolton's (1980).
    np.testing.assert_allclose(open_ensemble(path)["Q"][0], expected, rtol=3e-3)
    np.testing.assert_allclose(
        open_ensemble(path, variables={"Q": "rh"})["Q"][0], expected, rtol=3e-3
    )
    as_it_is = open_ensemble(write(wet[["RH"]], tmp_path / "b.nc"))
    np.testing.assert_array_equal(as_it_is["RH"][0], wet["RH"].data.reshape(12, 4, -1))
    wet["RH"].attrs = {}
    with pytest.raises(
        InputError, match=r"cannot derive Q from 'RH' in no units.*input\.variables"
    ):
        open_ensemble(write(wet, path))
