"""Staggered variables and grid mappings, against fields and formulas that are known exactly."""

import numpy as np
import pytest
import xarray as xr

from ensloc import InputError, open_ensemble
from support.ensembles import forecast, write
from support.needs import real_file

BACKWARDS = slice(None, None, -1)


def with_wind(faces, coordinates=True):
    """U is its own latitude, and V its own longitude."""
    source = forecast(members=2)
    slat, slon = (source[dim].data[0] + np.array(at) for dim, at in faces.items())
    u = np.broadcast_to(slat[:, None], (2, 4, len(slat), 4))
    v = np.broadcast_to(slon, (2, 4, 3, len(slon)))
    source["u"] = (("member", "level", "slat", "lon"), u)
    source["v"] = (("member", "level", "lat", "slon"), v)
    return source.assign_coords(slat=slat, slon=slon) if coordinates else source


def winds(path):
    opened = open_ensemble(path)
    return [opened[label][0, -1, 0].to_numpy().reshape(3, 4) for label in "UV"]


@pytest.mark.parametrize("coordinates", [True, False])
def test_faces_around_the_cells_or_only_between_them(tmp_path, coordinates):
    source = with_wind({"lat": np.arange(4) - 0.5, "lon": np.arange(3) + 0.5}, coordinates)
    u, v = winds(write(source.transpose("slon", ...), tmp_path / "a.nc"))
    np.testing.assert_allclose(u[:, 0], [40, 41, 42])
    np.testing.assert_allclose(v[0], [5.5, 6, 7, 7.5])  # the outer cells take their one face

    write(source.isel(member=0), tmp_path / "m1.nc")
    turned = dict.fromkeys(["lat", "slat", "lon", "slon"], BACKWARDS)
    write(source.isel(member=1).isel(turned), tmp_path / "m2.nc")
    np.testing.assert_allclose(winds(tmp_path / "m{member}.nc"), [u, v])


def test_as_many_faces_as_cells_need_coordinates(tmp_path):
    faces = {"lat": np.arange(3) + 0.25, "lon": np.arange(4) - 0.5}
    u, v = winds(write(with_wind(faces).isel(slon=BACKWARDS), tmp_path / "a.nc"))
    np.testing.assert_allclose(u[:, 0], [40.25, 41, 42])
    np.testing.assert_allclose(v[0], [5, 6, 7, 7.5])
    path = write(with_wind(faces, coordinates=False), tmp_path / "b.nc")
    assert list(open_ensemble(path)) == ["T", "Q"]
    with pytest.raises(InputError, match="variables on one grid"):
        open_ensemble(path, variables={"T": "t", "U": "u"})


def test_faces_and_cells_in_different_units(tmp_path):
    source = with_wind({"lat": np.arange(4) - 0.5, "lon": np.arange(5) - 0.5})
    source = source.rename(lon="x", slon="x_face")
    source["x"] = ("x", [1.0, 3, 5, 7], {"units": "km"})
    source["x_face"] = ("x_face", 2000.0 * np.arange(5), {"units": "m"})
    _, v = winds(write(source, tmp_path / "a.nc"))
    np.testing.assert_allclose(v[0], [5, 6, 7, 8])
    source["x"].attrs = {}
    assert "V" not in open_ensemble(write(source, tmp_path / "b.nc"))


def test_the_faces_go_round_the_globe(tmp_path):
    source = with_wind({"lat": np.arange(4) - 0.5, "lon": np.arange(4)})
    source = source.assign_coords(lon=[0.0, 90, 180, 270], slon=[-45.0, 45, 135, 225])
    _, v = winds(write(source, tmp_path / "a.nc"))
    np.testing.assert_allclose(v[0], [5.5, 6.5, 7.5, 6.5])


def test_winds_alone_meet_at_the_centres(tmp_path):
    source = with_wind({"lat": np.arange(4) - 0.5, "lon": np.arange(5) - 0.5})
    swapped = source.drop_vars(["t", "q"]).rename(u="v", v="u")
    u, v = winds(write(swapped, tmp_path / "a.nc"))
    np.testing.assert_allclose([u, v], np.meshgrid(source["lon"], source["lat"]))


def test_a_rotated_pole_against_spherical_trigonometry():
    path = real_file("ensembles/um_18mem.nc")
    opened, raw = open_ensemble(path, lead="3h"), xr.load_dataset(path)
    x, y = np.radians(np.meshgrid(raw["grid_longitude"], raw["grid_latitude"]), dtype=float)
    pole = np.radians(80)
    latitude = np.arcsin(np.sin(pole) * np.sin(y) + np.cos(pole) * np.cos(y) * np.cos(x))
    east = np.arctan2(
        np.cos(y) * np.sin(x), np.sin(pole) * np.cos(y) * np.cos(x) - np.cos(pole) * np.sin(y)
    )
    np.testing.assert_allclose(opened["latitude"], np.degrees(latitude).ravel(), atol=1e-5)
    np.testing.assert_allclose(opened["longitude"], np.degrees(east).ravel() + 17, atol=1e-5)


def test_rotated_axes_that_have_the_units_of_true_ones(tmp_path):
    source = forecast(members=2).rename(lat="rlat", lon="rlon")
    source["rlon"] = source["rlon"].copy(data=np.arange(4.0))
    pole = {"grid_north_pole_latitude": 80.0, "grid_north_pole_longitude": -170.0}
    source["pole"] = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude"} | pole)
    column = open_ensemble(write(source, tmp_path / "a.nc")).isel(column=0)
    np.testing.assert_allclose([column["latitude"], column["longitude"]], [40 + 10, 10])


@pytest.mark.parametrize("false_easting", [400.0, 400_000.0])
def test_a_false_origin_on_a_grid_in_kilometres(tmp_path, false_easting):
    source = forecast(members=2).rename(lat="y", lon="x")
    source["x"] = ("x", 400 + np.arange(4.0), {"units": "km"})
    source["y"] = ("y", np.arange(3.0), {"units": "km"})
    mapping = {
        "grid_mapping_name": "lambert_azimuthal_equal_area",
        "latitude_of_projection_origin": 52.0,
        "longitude_of_projection_origin": 10.0,
        "false_easting": false_easting,
    }
    source["projection"] = ((), 0, mapping)
    column = open_ensemble(write(source, tmp_path / "a.nc")).isel(column=0)
    np.testing.assert_allclose([column["latitude"], column["longitude"]], [52, 10])


@pytest.mark.parametrize(("units", "metres"), [("m", 1), ("km", 1000)])
def test_a_projection_against_the_file_s_own_latitudes(tmp_path, units, metres):
    raw = xr.load_dataset(real_file("layouts/meps_hybrid.nc"), decode_cf=False)
    bare = raw.drop_vars(["latitude", "longitude"])
    for dim in "xy":
        bare[dim] = (dim, raw[dim].data / metres, raw[dim].attrs | {"units": units})
    opened = open_ensemble(write(bare, tmp_path / "a.nc"), levels=[500])
    for name in ("latitude", "longitude"):
        np.testing.assert_allclose(opened[name], raw[name].data.ravel(), atol=1e-4)
