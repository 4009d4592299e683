"""One ensemble, written in random combinations of ordinary forms, gives one answer."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ensloc import column_statistics, eol, open_ensemble
from ensloc.api import ensemble as ensemble_module
from ensloc.readers import tiles
from support.ensembles import forecast, write

STEP = 2.0**-10  # the values are multiples of this, so that packing loses nothing
BACKWARDS = slice(None, None, -1)


def clean_ensemble():
    source = forecast(members=8)
    source["t"].data = np.round(source["t"].data / STEP) * STEP
    source["t"][3, 0, 1, 1] = np.nan
    return source


def store(dataset, path, form, encoding):
    if form.startswith("zarr"):
        dataset.to_zarr(path, zarr_format=int(form[-1]), encoding=encoding, consolidated=False)
    else:
        write(dataset, path, format=form, encoding=encoding, engine="netcdf4")


@pytest.mark.slow
@settings(max_examples=40)
@given(
    data=st.data(),
    members=st.permutations(range(8)),
    units=st.sampled_from([("hPa", 1), ("Pa", 100), ("MB", 1), ("millibars", 1), ("", 100)]),
    names=st.sampled_from([None, ("TEMP", "QV"), ("T", "hus"), ("Temperature", "SPFH")]),
    member_dim=st.sampled_from(["member", "number", "ENS", "realization"]),
    level_dim=st.sampled_from(["PRESSURE", "plev"]),
    form=st.sampled_from(["NETCDF4", "NETCDF3_CLASSIC", "zarr2", "zarr3"]),
    files=st.sampled_from(["all.nc", "no suffix", "[x] {y}", "mem{:03d}.nc", "m[{}]", "run_{}"]),
    folder=st.sampled_from(["plain", "with space", "Größe", "run [1]", "{a}*"]),
    missing=st.sampled_from(["_FillValue", "missing_value"]),
    is_packed=st.booleans(),
    budget=st.integers(1, 3000),
)
@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
def test_ordinary_variety(
    tmp_path_factory,
    data,
    members,
    units,
    names,
    member_dim,
    level_dim,
    form,
    files,
    folder,
    missing,
    is_packed,
    budget,
):
    folder, source = tmp_path_factory.mktemp("variety") / folder, clean_ensemble()
    varied = source.isel(member=members)
    varied["level"] = ("level", varied["level"].data * units[1], {"units": units[0]})
    varied["member"].attrs = {}
    if names:
        for name in varied:
            varied[name].attrs = {"units": varied[name].attrs["units"]}
        varied = varied.rename(dict(zip("tq", names, strict=True)))
    packing = {"dtype": "int16", "scale_factor": STEP, "add_offset": 280.0} if is_packed else {}
    encoding = {next(iter(varied)): {"_FillValue": None} | packing | {missing: -32000}}

    def shuffled(dataset):
        if data.draw(st.booleans()):
            dataset = dataset.expand_dims("time")
        turned = data.draw(st.sets(st.sampled_from(["level", "lat", "lon"])))
        dataset = dataset.isel(dict.fromkeys(turned, BACKWARDS))
        dataset = dataset.transpose(*data.draw(st.permutations(list(dataset.dims))))
        return dataset.rename(member=member_dim, level=level_dim)

    if files.format(1, y=0) != files and "{y}" not in files:
        for member in range(1, 9):  # each in a way of its own
            store(
                shuffled(varied.sel(member=member)), folder / files.format(member), form, encoding
            )
        files = files.replace("{:03d}", "{}").format("{member}")
    else:
        store(shuffled(varied), folder / files, form, encoding)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ensemble_module, "SLAB_BYTES", 4000 + budget)
        patch.setattr(tiles, "BATCH_BYTES", budget)
        opened = open_ensemble(folder / files).isel(cycle=0).load()
    expected = source.sel(lat=opened["latitude"], lon=opened["longitude"]).rename(t="T", q="Q")
    assert opened.sizes["column"] == 12
    xr.testing.assert_equal(opened.reset_coords(drop=True), expected.reset_coords(drop=True))
    clean = source.rename(t="T", q="Q", time="cycle")
    xr.testing.assert_allclose(
        eol(column_statistics(opened)), eol(column_statistics(clean)), atol=1e-5
    )


def test_named_members_as_characters_or_in_the_path(tmp_path):
    names = ["ctl", "p01", "p02", "p10"]
    source = forecast(members=4).assign_coords(member=names)
    together = open_ensemble(write(source, tmp_path / "all", format="NETCDF3_CLASSIC"))
    for name in names:
        write(source.sel(member=name, drop=True), tmp_path / f"{name}.nc")
    xr.testing.assert_identical(open_ensemble(tmp_path / "{member}.nc"), together)
    assert together["member"].to_numpy().tolist() == names


def test_one_level_as_a_scalar(tmp_path):
    opened = open_ensemble(write(forecast().sel(level=500), tmp_path / "a.nc"))
    np.testing.assert_array_equal(opened["T"][0, :, 0], forecast()["t"].data[:, 2].reshape(12, -1))
    assert opened["level"] == 500


def test_pressure_units_can_be_given(tmp_path):
    source = forecast()
    source["level"].attrs = {}
    path = write(source.rename(level="plev"), tmp_path / "a.nc")
    assert open_ensemble(path, pressure_units="Pa")["level"][0] == 8.5
    assert open_ensemble(path, pressure_units="hPa")["level"][0] == 850
