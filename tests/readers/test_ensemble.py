"""One ensemble written in many ways reads as the same values."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from ensloc import column_statistics, open_ensemble
from ensloc.readers import tiles
from support.ensembles import CYCLES, LEVELS, forecast, write, write_members
from support.needs import real_file
from support.oracle import assert_sums_match


def assert_reads_as(opened, source, atol=0):
    found = opened.isel(cycle=0).set_index(column=["latitude", "longitude"]).unstack()
    assert list(found) == ["T", "Q"]
    np.testing.assert_array_equal(found["level"], LEVELS)
    for label, name in (("T", "t"), ("Q", "q")):
        values = found[label].transpose("member", "level", "latitude", "longitude")
        values = values.sortby(["latitude", "longitude"])
        np.testing.assert_allclose(values, source[name], atol=atol, rtol=0)


def test_packed_integers_and_fill_values(tmp_path):
    source = forecast()
    source["t"][2, 1, 0, 0] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 280.0, "_FillValue": -32767}
    opened = open_ensemble(write(source, tmp_path / "a.nc", encoding={"t": packing}))
    assert_reads_as(opened, source, atol=0.00051)


def test_values_that_were_never_written_are_missing(tmp_path):
    source = forecast()
    source["t"][2, 1] = 9.969209968386869e36
    opened = open_ensemble(write(source, tmp_path / "a.nc", encoding={"t": {"_FillValue": None}}))
    assert opened["T"].isnull().sum() == 12


@pytest.mark.parametrize(
    "attributes",
    [
        {},
        {"valid_range": np.int16([-900, 900])},
        {"valid_min": np.int16(-200)},
        {"missing_value": np.int16(7)},
    ],
)
def test_masks_what_netcdf4_masks(tmp_path, attributes):
    path = write(forecast().drop_vars("t"), tmp_path / "a.nc")
    packed = np.random.default_rng(0).integers(-1000, 1000, (12, 4, 3, 4), dtype="i2")
    packed[0, 0, 0] = [7, -900, 900, -200]
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable("t", "i2", ("member", "level", "lat", "lon"))
        variable[:-1] = packed[:-1]  # the last member is never written
        variable.setncatts({"scale_factor": 0.01, "add_offset": 280.0} | attributes)
        expected = variable[:].filled(np.nan)
    np.testing.assert_allclose(open_ensemble(path)["T"][0], expected.reshape(12, 4, -1))


@pytest.mark.parametrize("mark", [np.float64(-999.9), "-999.9"])
def test_a_missing_value_of_another_type(tmp_path, mark):
    source = forecast()
    source["t"][0, 0, 0, 0] = -999.9
    with netCDF4.Dataset(write(source, tmp_path / "a.nc"), "a") as file:
        file["t"].setncattr("missing_value", mark)
    assert open_ensemble(tmp_path / "a.nc")["T"].isnull().sum() == 1


def test_time_beside_valid_time_is_the_start(tmp_path):
    source, step = forecast(), np.timedelta64(6, "h")
    source = source.assign_coords(step=step, valid_time=source["time"] + step)
    source["q"].attrs["standard_name"] = "unknown"
    opened = open_ensemble(write(source, tmp_path / "a.nc"), lead="6h")
    assert (cycles_of(opened), list(opened)) == (CYCLES[:1], ["T", "Q"])


def on_model_levels(kind):
    """A temperature of 40 ln p, with a surface pressure that differs by member and column."""
    random = np.random.default_rng(0)
    surface = xr.DataArray(random.uniform(96000, 101000, (5, 6)), dims=("member", "cell"))
    surface[:, :4] -= 12000
    sigma = xr.DataArray([0.2, 0.4, 0.7, 0.99], dims="k")
    a, b = sigma * (1 - sigma), sigma**2
    terms, pressure = {
        "sigma": ("sigma: k ps: sp ptop: top", 5000 + sigma * (surface - 5000)),
        "a": ("A: a B: b P0: p0 PS: sp", a * 1e5 + b * surface),
        "ap": ("ap: ap b: b ps: sp", a * 1e5 + b * surface),
        "field": ("", sigma * surface),
    }[kind]
    pascals = {"units": "Pa"}
    dataset = xr.Dataset({"ta": 40 * np.log(pressure / 100), "a": a, "b": b})
    dataset["sp"], dataset["ap"] = (
        surface.assign_attrs(pascals),
        (a * 1000).assign_attrs(units="hPa"),
    )
    dataset["p0"], dataset["top"] = ((), 1e5, pascals), ((), 50, {"units": "hPa"})
    if kind == "field":
        dataset["prs"] = pressure.assign_attrs(pascals, standard_name="air_pressure")
        return dataset.assign_coords(k=("k", [1, 2, 3, 4], {"axis": "Z"})), pressure / 100
    return dataset.assign_coords(k=sigma.assign_attrs(formula_terms=terms)), pressure / 100


@pytest.mark.parametrize("kind", ["sigma", "a", "ap", "field"])
def test_model_levels(tmp_path, kind):
    dataset, pressure = on_model_levels(kind)
    path = write(dataset, tmp_path / "a.nc")
    found = open_ensemble(path, levels=[300, 930, 600])["T"].isel(cycle=0)
    expected = (40 * np.log(found["level"])).where(found["level"] < pressure.max("k"))
    np.testing.assert_allclose(found, expected.transpose("member", "level", "cell"), rtol=1e-12)
    assert found.isnull().sum() == 5 * 4

    reached = [p for p in range(900, 99, -50) if (pressure[:, 0].min("k") <= p).mean() >= 0.5]
    reached = [p for p in reached if (pressure[:, 0].max("k") >= p).mean() >= 0.5]
    assert open_ensemble(path)["level"].to_numpy().tolist() == reached

    native = open_ensemble(path, levels="native")["T"].isel(cycle=0)
    np.testing.assert_array_equal(native, dataset["ta"].transpose("member", "k", ...)[:, ::-1])
    np.testing.assert_allclose(native["level"], pressure[::-1, 0].mean("cell"), rtol=1e-4)


def test_a_curvilinear_grid_with_unusual_names(tmp_path):
    source = forecast()
    latitude, longitude = xr.broadcast(source["lat"], source["lon"])
    varied = source.assign_coords(glat=latitude, glon=longitude).drop_vars(["lat", "lon"])
    assert_reads_as(
        open_ensemble(write(varied.rename(lat="j", lon="i"), tmp_path / "a.nc")), source
    )


def test_dimensions_can_be_named_and_variables_labelled(tmp_path):
    source = forecast()
    varied = source.drop_vars(["member", "lon"]).rename(member="draw", lon="along")
    opened = open_ensemble(
        write(varied, tmp_path / "a.nc"),
        dimensions={"member": "draw", "horizontal": ["along"]},
        variables={"damp air": "q"},
    )
    np.testing.assert_array_equal(opened["damp air"][0], source["q"].to_numpy().reshape(12, 4, -1))


def test_specific_humidity_wins_over_relative(tmp_path):
    source = forecast()
    both = source.assign(r=(2 * source["q"]).assign_attrs(standard_name="relative_humidity"))
    assert_reads_as(open_ensemble(write(both[["r", "q", "t"]], tmp_path / "a.nc")), source)


def cycles_of(opened):
    return [f"{time:%Y%m%dT%H%M}" for time in opened.indexes["cycle"]]


def test_a_cycle_is_the_path_then_the_reference_time_then_each_step(tmp_path):
    steps = xr.concat([forecast(cycle) for cycle in CYCLES[1:3]], "time")
    assert cycles_of(open_ensemble(write(steps, tmp_path / "a.nc"))) == CYCLES[1:3]

    write(steps, tmp_path / "2016052903.nc")
    by_path = open_ensemble(tmp_path / "{cycle}.nc", lead="24h")
    assert cycles_of(by_path) == CYCLES[:1]
    assert_reads_as(by_path, forecast(CYCLES[2]))

    start = ((), np.datetime64("2016-05-29T12", "ns"), {"standard_name": "forecast_reference_time"})
    path = write(steps.assign_coords(start=start), tmp_path / "b2000010100.nc")
    assert cycles_of(open_ensemble(path, lead="180min")) == ["20160529T1200"]
    assert_reads_as(open_ensemble(path, lead="3h"), forecast(CYCLES[1]))
    assert cycles_of(open_ensemble(tmp_path / "b{cycle}.nc", lead="3h")) == ["20000101T0000"]


def test_member_labels_do_not_depend_on_padding_or_on_the_kind_of_pattern(tmp_path):
    write_members(forecast(), tmp_path / "padded")
    write_members(forecast(), tmp_path / "plain", "mem{}.nc")
    padded = open_ensemble(tmp_path / "padded/mem{member}.nc")
    xr.testing.assert_identical(padded, open_ensemble(tmp_path / "plain/mem*.nc"))
    assert padded["member"].to_numpy().tolist() == list(range(1, 13))


def test_opening_reads_no_values_but_to_check_them(tmp_path, monkeypatch):
    path = write(forecast(), tmp_path / "a.nc")
    names, really_read = set(), tiles.Tile._read

    def noting(tile, contents, field, selection):
        names.add(field.name)
        return really_read(tile, contents, field, selection)

    monkeypatch.setattr(tiles.Tile, "_read", noting)
    opened = open_ensemble(path, levels=[600], check_values=False)
    assert opened["T"].dims == ("cycle", "member", "level", "column")
    assert names == {"level"}


def test_era5_as_downloaded():
    path = real_file("ensembles/era5_eda.nc")
    ours, theirs = open_ensemble(path, levels=[775, 600]), xr.load_dataset(path)
    assert list(ours) == ["T", "Q", "U", "V"]
    expected = theirs["q"].sel(level=[775, 600]).to_numpy()
    np.testing.assert_array_equal(ours["Q"], expected.reshape(4, 10, 2, -1))


def test_meps_with_its_missing_values_and_leads_without_attributes():
    path = real_file("ensembles/meps_10mem.nc")
    ours = open_ensemble(path, lead="6h")
    np.testing.assert_array_equal(ours["T"], xr.load_dataset(path)["t"].sel(lead=6))
    assert ours["T"].isnull().any()
    assert_sums_match(column_statistics(ours.isel(cycle=1)), ours.isel(cycle=1))
