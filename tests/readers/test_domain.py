import numpy as np
import psutil
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from ensloc import InputError, open_ensemble
from ensloc.readers.window import Window
from support.ensembles import forecast, write
from support.needs import require


def globe(west=0):
    source = forecast(members=2, shape=(7, 12))
    return source.assign_coords(
        lat=source["lat"].copy(data=np.linspace(90, -90, 7)),
        lon=source["lon"].copy(data=west + 30.0 * np.arange(12)),
    )


def places(opened):
    return set(
        zip(
            opened["latitude"].data.tolist(), (opened["longitude"].data % 360).tolist(), strict=True
        )
    )


def assert_has_values_of(opened, source):
    expected = source["t"].sel(lat=opened["latitude"], lon=opened["longitude"])
    np.testing.assert_array_equal(opened["T"][0], expected)


@pytest.mark.parametrize("west", [0, -180])
@pytest.mark.parametrize(
    ("edges", "longitudes"),
    [
        ([-30, 40], [330, 0, 30]),
        ([330, 40], [330, 0, 30]),
        ([150, -140], [150, 180, 210]),
        ([150, 220], [150, 180, 210]),
        ([-180, 180], range(0, 360, 30)),
    ],
)
def test_a_box_in_either_convention(tmp_path, west, edges, longitudes):
    path = write(globe(west), tmp_path / "a.nc")
    opened = open_ensemble(path, domain={"latitude": [60, 10], "longitude": edges})
    assert places(opened) == {(lat, lon) for lat in (30, 60) for lon in longitudes}
    assert_has_values_of(opened, globe(west))


@pytest.mark.parametrize("direction", [1, -1])
def test_border_stride_and_mask_whichever_way_the_axes_run(tmp_path, direction):
    path = write(globe().isel(lat=slice(None, None, direction)), tmp_path / "a.nc")
    thinned = {"border": 1, "stride": 3}
    expected = {(lat, lon) for lat in (-60, 30) for lon in (30, 120, 210, 300)}
    assert places(open_ensemble(path, domain=thinned)) == expected

    land = ((globe()["lon"] > 100) & (globe()["lat"] > 0)).astype("int8").drop_vars("time")
    mask = write(xr.Dataset({"land": land, "sea": 1 - land}), tmp_path / "mask.nc")
    opened = open_ensemble(path, domain=thinned | {"mask": {"path": mask, "variable": "land"}})
    assert places(opened) == {(30, 120), (30, 210), (30, 300)}
    assert_has_values_of(opened, globe())


def test_area_weights_are_those_of_the_sphere(tmp_path):
    opened = open_ensemble(write(globe(), tmp_path / "a.nc"), domain={"weights": "area"})
    share = opened["column_weight"].groupby("latitude").sum() / opened.sizes["column"]
    np.testing.assert_allclose(share.sel(latitude=90), (1 - np.sin(np.radians(75))) / 2)
    np.testing.assert_allclose(share.sel(latitude=0), np.sin(np.radians(15)))


def as_cells(source):
    return source.stack(cell=["lat", "lon"]).reset_index("cell").isel(cell=slice(1, None))


@pytest.mark.parametrize(
    ("change", "domain", "message"),
    [
        (None, {"latitude": [1, 2]}, "none of its columns.*latitude -90 to 90"),
        (None, {"border": 4}, "none of its columns"),
        (None, {"latitude": 45}, "domain.latitude is 45: give the two edges"),
        (None, {"latitude": [0, 100]}, "domain.latitude"),
        (None, {"strid": 2}, "Did you mean 'stride'"),
        (None, {"mask": "nowhere.nc"}, "domain.mask names nowhere.nc"),
        (None, {"mask": "a.nc"}, "cannot tell which is the mask.*domain.mask.variable"),
        (None, {"mask": "small.nc"}, "but the grid is 7 lat × 12 lon"),
        (None, {"mask": "shifted.nc"}, "lon does not run from 0 to 330"),
        (as_cells, {"border": 1}, "no border to trim"),
        (as_cells, {"weights": "area"}, "Leave domain.weights out"),
        (lambda d: d.drop_vars(["lat", "lon"]), {"latitude": [0, 9]}, "no latitude and longitude"),
    ],
)
def test_a_domain_that_cannot_be_had(tmp_path, monkeypatch, change, domain, message):
    monkeypatch.chdir(tmp_path)
    write(globe()["t"][0, 0, 1:], tmp_path / "small.nc")
    write(globe(-180)["t"][0, 0], tmp_path / "shifted.nc")
    with pytest.raises(InputError, match=message):
        open_ensemble(
            write(globe().pipe(change or (lambda d: d)), tmp_path / "a.nc"), domain=domain
        )


@given(data=st.data(), shape=st.lists(st.integers(1, 40), min_size=1, max_size=3))
def test_a_window_gives_the_columns_asked_for(data, shape):
    grid = np.arange(np.prod(shape)).reshape(1, 1, *shape)
    positions = sorted(data.draw(st.sets(st.integers(0, grid.size - 1), min_size=1, max_size=40)))
    window = Window.around(np.array(positions), dict(zip("zyx", shape, strict=False)))
    assert window.read(lambda box: grid[:, :, *box.values()]).ravel().tolist() == positions


def test_a_domain_across_the_seam_reads_little_more_than_itself(tmp_path):
    require(hasattr(psutil.Process(), "io_counters"), "a system that counts the bytes read")
    source = forecast(members=8, shape=(180, 720)).assign_coords(lon=np.arange(720) / 2)
    chunks = {name: {"chunksizes": (1, 4, 20, 20)} for name in source}
    path = write(
        source.assign_coords(lat=np.arange(180) - 89.5), tmp_path / "a.nc", encoding=chunks
    )

    def bytes_read(**options):
        opened = open_ensemble(path, **options)
        before = psutil.Process().io_counters().read_chars
        opened.compute(scheduler="synchronous")
        return psutil.Process().io_counters().read_chars - before

    opening = bytes_read(domain={"latitude": [0, 1], "longitude": [0, 0]})
    box = bytes_read(domain={"latitude": [-10, 30], "longitude": [-20, 19.5]})
    assert box - opening < 1.2 * 8 * 4 * 40 * 80 * 8 < bytes_read() / 20
