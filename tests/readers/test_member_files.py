"""Members that lie in several files, and many members."""

import resource

import numpy as np
import psutil
import pytest
import xarray as xr

from ensloc import InputError, open_ensemble
from ensloc.readers import tiles
from ensloc.readers.inventory import Inventory, take_inventory
from ensloc.readers.member_files import describe_member_files
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import Pattern
from support.ensembles import CYCLES, forecast, write, write_members


def assert_same(opened, source):
    for label, name in (("T", "t"), ("Q", "q")):
        np.testing.assert_array_equal(
            opened[label][0], source[name].data.reshape(opened[label].shape[1:])
        )


def test_a_file_per_variable_with_its_own_times_and_order(tmp_path):
    source, later = forecast(), forecast(CYCLES[1])
    write(xr.concat([source, later], "time")[["t"]], tmp_path / "t.nc")
    turned = {"member": slice(None, None, -1), "level": [1, 0, 3, 2], "lat": slice(None, None, -1)}
    write(xr.concat([later, source], "time")[["q"]].isel(turned), tmp_path / "wet.nc")
    opened = open_ensemble(tmp_path / "*.nc")
    assert_same(opened, source)
    assert_same(opened.isel(cycle=[1]), later)


def test_an_inventory_is_stored_under_its_released_keys(tmp_path):
    write(forecast(), tmp_path / "a.nc")
    matches = Pattern("a.nc", tmp_path).find()
    groups = describe_member_files(matches, CYCLES[0], ReadOptions(path="a.nc"))
    inventory = take_inventory(CYCLES[0], groups)
    stored = inventory.model_dump(mode="json", by_alias=True)
    assert stored["sources"][0]["parts"][0]["name"] == "a.nc"
    assert Inventory.model_validate(stored) == inventory


def test_a_file_per_member_variable_and_lead_time(tmp_path):
    sources = {hours: forecast(members=3, seed=hours) for hours in (3, 6)}
    for hours, source in sources.items():
        for name in source:
            step = source[[name]].assign_coords(step=np.timedelta64(hours, "h"))
            step["time"].attrs["standard_name"] = "forecast_reference_time"
            write_members(step, tmp_path, f"m{{}}_{name}_f{hours}.nc")
    assert_same(open_ensemble(tmp_path / "m{member}_*.nc", lead="6h"), sources[6])
    with pytest.raises(InputError, match=r"several lead times.*input\.lead to one of 3h, 6h"):
        open_ensemble(tmp_path / "m{member}_*.nc")
    with pytest.raises(InputError, match=r"put \{member\} in input\.path"):
        open_ensemble(tmp_path / "m*_f3.nc")
    (tmp_path / "m2_q_f6.nc").unlink()
    with pytest.raises(InputError, match=r"m2_t_f6\.nc does not fit.*variables are T, not T, Q"):
        open_ensemble(tmp_path / "m{member}_*.nc", lead="6h")


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda d: d[["q"]].isel(level=[0, 1]), "b.nc differs .* in 'level'"),
        (lambda d: d[["q"]].assign_coords(lon=d["lon"] + 1), "b.nc differs .* in 'lon'"),
        (lambda d: d[["t"]], "Member 1 .* comes twice"),
        (lambda d: d[["t", "q"]], "T could be any of t, t_2"),
    ],
)
def test_files_that_do_not_complete_each_other(tmp_path, second, message):
    write(forecast()[["t"]].assign(other=0), tmp_path / "a.nc")
    write(second(forecast()), tmp_path / "b.nc")
    with pytest.raises(InputError, match=message):
        open_ensemble(tmp_path / "*.nc")


def test_files_of_other_places_are_not_joined(tmp_path):
    source = forecast()
    latitude, longitude = xr.broadcast(source["lat"], source["lon"])
    curved = (
        source.assign_coords(glat=latitude, glon=longitude)
        .drop_vars(["lat", "lon"])
        .rename(lat="j", lon="i")
    )
    for first, second, name in [
        (source.isel(level=[0]), source.isel(level=[1]), "level"),
        (curved, curved.isel(j=slice(None, None, -1)), "glat"),
    ]:
        write(first[["t"]], tmp_path / "a.nc")
        write(second[["q"]], tmp_path / "b.nc")
        with pytest.raises(InputError, match=f"b.nc differs .* in '{name}'"):
            open_ensemble(tmp_path / "?.nc")
    mask = write(second["t"][0, 0].rename("mask"), tmp_path / "mask.nc")
    with pytest.raises(InputError, match="its latitudes are not the ensemble's"):
        open_ensemble(tmp_path / "a.nc", domain={"mask": mask})
    assert open_ensemble(tmp_path / "b.nc", domain={"mask": mask}).sizes["column"] == 12


def test_min_members_opens_those_that_all_cycles_have(tmp_path):
    write_members(forecast(members=6), tmp_path / CYCLES[0])
    write_members(forecast(CYCLES[1], members=6).drop_sel(member=2), tmp_path / CYCLES[1])
    path = tmp_path / "{cycle}/mem{member}.nc"
    assert_same(open_ensemble(path, min_members=5), forecast(members=6).drop_sel(member=2))
    with pytest.raises(InputError, match="min_members is not set"):
        open_ensemble(path)
    with pytest.raises(InputError, match="5 members, not 6"):
        open_ensemble(path, min_members=6)


@pytest.mark.slow
def test_a_thousand_files_take_few_handles_and_no_tile_is_read(tmp_path, monkeypatch):
    first = write(forecast().isel(member=0, drop=True), tmp_path / "m0.nc", format="NETCDF3_64BIT")
    for member in range(1, 1000):
        (tmp_path / f"m{member}.nc").hardlink_to(first)
    monkeypatch.setattr(tiles.Tile, "batches", None)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (psutil.Process().num_fds() + 50, limits[1]))
    try:
        assert open_ensemble(tmp_path / "m{member}.nc").sizes["member"] == 1000
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
