"""Members as they lie on disk: by level, by tile, compressed, time-lagged, or in another format."""

import bz2
import gzip
import lzma
import struct
import tarfile
import tempfile
import zipfile

import numpy as np
import pytest
import xarray as xr

from ensloc import InputError, open_ensemble
from support import layouts
from support.ensembles import CYCLES, forecast, write, write_members
from support.models import copy_grib
from support.needs import real_file

SOURCE = forecast(members=3)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return open_ensemble(write(SOURCE, tmp_path_factory.mktemp("whole") / "a.nc")).load()


@pytest.mark.slow
@pytest.mark.parametrize("parts", [[0, 1, 2, 3], [[2], [0], [3], [1]], [[3, 0], [1, 2]]])
def test_levels_in_files_of_their_own(tmp_path, whole, parts):
    for number, levels in enumerate(parts):
        part = SOURCE.isel(level=levels)
        if number == 1:
            part = part.isel(lat=slice(None, None, -1))
            part["level"] = (100 * part["level"]).assign_attrs(units="Pa")
        for name in part:
            write(part[[name]], tmp_path / f"{name}_{number}.nc")
    xr.testing.assert_identical(open_ensemble(tmp_path / "*.nc"), whole)
    (tmp_path / "q_1.nc").unlink()
    with pytest.raises(InputError, match="no file has 'q' on the levels"):
        open_ensemble(tmp_path / "*.nc")


def test_a_level_that_comes_twice(tmp_path):
    write(SOURCE.isel(level=[0, 1]), tmp_path / "a.nc")
    write(SOURCE.isel(level=[1, 2]), tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"level 700 of 't' comes twice, in a\.nc, b\.nc"):
        open_ensemble(tmp_path / "*.nc")


@pytest.mark.parametrize(
    ("layout", "dim"), [(layouts.cam, "lev"), (layouts.cdo, "lev"), (layouts.fv3, "pfull")]
)
def test_model_levels_in_two_files_keep_their_coefficients(tmp_path, layout, dim):
    (dataset,) = layout().values()
    write(dataset.isel({dim: slice(5, None)}), tmp_path / "m1_a.nc")
    write(dataset.isel({dim: slice(5)}), tmp_path / "m1_b.nc")
    opened = open_ensemble(tmp_path / "m{member}_?.nc", levels=layouts.TARGETS)
    np.testing.assert_allclose(opened["T"][0, 0], layouts.expected(layouts.T))


@pytest.mark.slow
def test_grib_in_two_parts_is_read_as_in_one(tmp_path):
    def is_kept(get):
        return get("shortName") in ("t", "r") and get("level") in (20, 250, 500, 850)

    def is_common(get):
        return (get("shortName"), get("level")) in [("t", 500), ("t", 850), ("r", 250)]

    both = copy_grib(real_file("layouts/gfs.grib2"), tmp_path / "both", is_kept)
    copy_grib(both, tmp_path / "pgrb2a", is_common)
    copy_grib(both, tmp_path / "pgrb2b", lambda get: not is_common(get))
    xr.testing.assert_identical(open_ensemble(tmp_path / "pgrb2?"), open_ensemble(both))


@pytest.mark.slow
@pytest.mark.parametrize("layout", [layouts.fv3, layouts.fv3_restart, layouts.cf_hybrid])
def test_the_tiles_of_a_cube(tmp_path, layout):
    for name, dataset in layout().items():
        if name == "fv_core.res.nc":
            write(dataset, tmp_path / "mem1" / name)
            continue
        for tile in range(1, 7):
            moved = dataset.copy()
            for key in {"lon", "geolon", "ugrd", "ua", "u"} & set(dataset.variables):
                moved[key] = (dataset[key].dims, dataset[key].data + 20 * tile, dataset[key].attrs)
            write(moved, tmp_path / "mem1" / f"{name.split('.')[0]}.tile{tile}.nc")
    opened = open_ensemble(tmp_path / "mem{member}/*", levels=layouts.TARGETS).squeeze()
    shift = np.repeat(20 * np.arange(1, 7), 12)
    np.testing.assert_allclose(opened["U"] - shift, np.tile(layouts.expected(layouts.U), 6))
    np.testing.assert_allclose(opened["longitude"] - shift, np.tile(layouts.LONS.ravel(), 6))


def test_a_member_that_lacks_a_tile(tmp_path):
    for member, tile in [(1, 1), (1, 2), (1, 3), (2, 1), (2, 3)]:
        write(layouts.fv3()["atmf006.nc"], tmp_path / f"m{member}.tile{tile}.nc")
    with pytest.raises(InputError, match="its grid is 2 tile"):
        open_ensemble(tmp_path / "m{member}.tile?.nc")


def test_tiles_without_places_are_not_taken_for_members(tmp_path):
    unplaced = SOURCE.isel(member=0, drop=True).drop_vars(["lat", "lon"])
    for name in ("m1.tile1", "m1.tile2", "m2.tile1", "m2.tile2"):
        write(unplaced, tmp_path / f"{name}.nc")
    with pytest.raises(InputError, match="has tile 2 of the cube, not 1"):
        open_ensemble(tmp_path / "*.nc")
    assert open_ensemble(tmp_path / "m{member}.tile?.nc").sizes["member"] == 2


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_files(tmp_path, monkeypatch, whole, library):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    packed = library.compress(write(SOURCE, tmp_path / "plain").read_bytes())
    (tmp_path / "a").write_bytes(packed)
    xr.testing.assert_identical(open_ensemble(tmp_path / "a"), whole)
    (tmp_path / "a").write_bytes(packed[:-20])
    with pytest.raises(InputError, match=r"Cannot read .*a: its compression is damaged"):
        open_ensemble(tmp_path / "a")
    assert not list(scratch.iterdir())


def pp_header(order):
    length = struct.pack(f"{order}i", 256)
    return length + bytes(256) + length


@pytest.mark.parametrize(
    ("head", "message"),
    [
        (pp_header("<"), "PP format.*Iris"),
        (gzip.compress(pp_header(">"), mtime=0), "PP format.*Iris"),
        (struct.pack(">4q", 20, 1, 5, 0), "FieldsFile.*Iris"),
        (b"\0\0\0\x30NEMSIO  bin4", "NEMSIO"),
        (b"BUFR\0\0", "BUFR"),
        (b"DSET ^model.dat\n", "GrADS.*cdo"),
    ],
    ids=["PP", "compressed PP", "FieldsFile", "NEMSIO", "BUFR", "GrADS"],
)
def test_a_format_that_is_not_read_is_named(tmp_path, head, message):
    (tmp_path / "a").write_bytes(head + bytes(600))
    with pytest.raises(InputError, match=message):
        open_ensemble(tmp_path / "a")


def test_an_archive_is_named(tmp_path):
    member = write(SOURCE, tmp_path / "a.nc")
    with (
        tarfile.open(tmp_path / "b", "w:gz") as tar,
        zipfile.ZipFile(tmp_path / "c", "w") as zipped,
    ):
        tar.add(member)
        zipped.write(member)
    for name, remedy in (("b", "tar -xf"), ("c", "unzip")):
        with pytest.raises(InputError, match=remedy):
            open_ensemble(tmp_path / name)


def test_time_lagged_members_with_the_same_labels(tmp_path):
    """Three starts, 12 hours apart, each with forecasts for 12 and 24 hours."""
    sources = {}
    for seed, start in enumerate(CYCLES[:3]):
        for hours in (12, 24):
            source = forecast(start, members=2, seed=10 * seed + hours)
            sources[start, hours] = source["t"].data.reshape(2, 4, -1)
            source["time"] = source["time"] + np.timedelta64(hours, "h")
            write_members(source, tmp_path / start, f"m{{}}_f{hours}.nc")
    path = tmp_path / "{cycle}/m{member}_f*.nc"
    opened = open_ensemble(path, lagged=["12h", "24h"])
    assert opened["member"].data.tolist() == ["1+12h", "1+24h", "2+12h", "2+24h"]
    assert opened["cycle"].dt.strftime("%d %H").data.tolist() == ["30 03", "30 15"]
    np.testing.assert_array_equal(opened["T"][0, 0::2], sources[CYCLES[1], 12])
    np.testing.assert_array_equal(opened["T"][0, 1::2], sources[CYCLES[0], 24])
    with pytest.raises(InputError, match="No time has a forecast for each lead time"):
        open_ensemble(path, lagged=["12h", "36h"])


@pytest.mark.slow
def test_time_lagged_members_in_one_grib_file(tmp_path):
    folder = real_file("cases/grib-lagged")
    files = sorted(folder.glob("*.grib2"))
    (tmp_path / "all").write_bytes(b"".join(file.read_bytes() for file in files))
    together, apart = (
        open_ensemble(path, lagged=["3h", "6h"]) for path in (tmp_path / "all", folder / "*.grib2")
    )
    assert together.sizes["member"] == 6
    xr.testing.assert_identical(together, apart)
