"""Heights, depths and bare levels are read in any form, or refused, and never misread."""

from itertools import product

import cf_xarray  # noqa: F401
import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ensloc import InputError, open_ensemble
from ensloc.api import ensemble as ensemble_module
from ensloc.core.vertical import DEPTH, Levels
from ensloc.readers.default_levels import typical_levels
from support import verticals
from support.ensembles import forecast, write
from support.needs import grib_library, real_file
from support.verticals import EXAMPLES, temperature

TARGETS = [30, 120, 300, 450]
BACKWARDS = slice(None, None, -1)


def opened(dataset, folder, **options):
    """With the columns in the examples' order."""
    ensemble = open_ensemble(write(dataset, folder / "a.nc"), **options).isel(cycle=0)
    return ensemble.load().sortby(["latitude", "longitude"])


def on_grid(array):
    return array.to_numpy().reshape(*array.shape[:2], verticals.ROWS, verticals.COLUMNS)


def coordinate_of(ensemble):
    return Levels.from_labels(ensemble["level"]).coordinate.key


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_kind_is_interpolated_in_metres_and_masked(tmp_path, name):
    example = EXAMPLES[name]()
    ensemble = opened(example.dataset, tmp_path, levels=TARGETS)
    assert coordinate_of(ensemble) == example.coordinate
    targets = np.reshape(TARGETS, (-1, 1, 1))
    least = np.where(example.is_wet, example.truth, np.inf).min(axis=1, keepdims=True)
    greatest = np.where(example.is_wet, example.truth, -np.inf).max(axis=1, keepdims=True)
    exact = temperature(targets, 15 if example.coordinate == "depth" else 285)
    expected = np.where((least <= targets) & (targets <= greatest), exact, np.nan)
    assert np.isfinite(expected).mean() > 0.4
    assert_allclose(on_grid(ensemble["T"]), expected, atol=1e-9)


# Its formulas for the other two s-coordinates depart from CF's.
@pytest.mark.parametrize("name", ["ocean sigma", "s, form 2", "hybrid height"])
def test_the_examples_follow_cf_as_cf_xarray_reads_it(name):
    example = EXAMPLES[name]()
    dataset = example.dataset
    if name == "hybrid height":
        dataset = dataset.swap_dims(k="a")
    dataset.cf.decode_vertical_coords(outnames={"k": "z", "a": "z"})
    z = dataset["z"].broadcast_like(dataset["t"]).transpose(*dataset["t"].dims)
    assert_allclose(z * (-1 if example.coordinate == "depth" else 1), example.truth, atol=1e-9)


def varied(example, draw):
    """In other units, with axes reversed, in another order and perhaps under other names."""
    dataset = example.dataset
    for name in example.lengths:
        units, per_metre = draw(st.sampled_from([("cm", 100), ("km", 1e-3), ("METERS", 1)]))
        attrs = dataset[name].attrs | {"units": units}
        dataset[name] = (dataset[name].dims, dataset[name].data * per_metre, attrs)
    # Axes without a coordinate say nothing of their direction, so faces turn with their cells.
    groups = [["eta_rho", "eta_u"], ["xi_rho", "xi_u"]]
    groups += [[dim] for dim in dataset.dims if not dim.startswith(("eta_", "xi_", "member"))]
    for group in groups:
        if draw(st.booleans()):
            dataset = dataset.isel(dict.fromkeys(group, BACKWARDS), missing_dims="ignore")
    dataset = dataset.transpose(*draw(st.permutations(list(dataset.dims))))
    renamed = draw(st.sampled_from([None, *sorted(set(dataset.dims) - {"member"})]))
    if renamed and draw(st.booleans()):
        return dataset.rename({renamed: "other"}), True
    return dataset, False


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
@settings(max_examples=3, phases=[Phase.generate])
@given(data=st.data(), levels=st.sampled_from([TARGETS, None, "native"]))
def test_any_form_gives_the_clean_result_or_a_refusal(tmp_path_factory, name, data, levels):
    folder = tmp_path_factory.mktemp("forms")
    clean = opened(EXAMPLES[name]().dataset, folder / "clean", levels=levels)
    dataset, is_renamed = varied(EXAMPLES[name](), data.draw)
    try:
        ensemble = opened(dataset, folder, levels=levels)
    except InputError:
        assert is_renamed
        return
    if is_renamed and (coordinate_of(ensemble) != coordinate_of(clean)):
        assert levels == "native"  # which goes by the levels' numbers rather than refuse
        assert coordinate_of(ensemble).startswith("level")
        return
    assert set(ensemble) == set(clean) or is_renamed
    assert_allclose(ensemble["level"], clean["level"], rtol=1e-4)  # labels have five digits
    ensemble["level"] = clean["level"]
    xr.testing.assert_allclose(ensemble, clean[list(ensemble)], rtol=1e-6)


@pytest.mark.parametrize("name", ["ROMS 2", "MOM6 restart", "ICON"])
def test_native_levels_are_labelled_by_their_means_in_tiles_of_any_depth(
    tmp_path, monkeypatch, name
):
    monkeypatch.setattr(ensemble_module, "SLAB_BYTES", 4000)
    example = EXAMPLES[name]()
    truth = np.where(example.is_wet, example.truth, np.nan)
    means = np.nanmean(truth[0], axis=(1, 2))
    ensemble = opened(example.dataset, tmp_path, levels="native")
    assert_allclose(ensemble["level"], np.sort(means), rtol=1e-4)
    expected = temperature(truth, 285 if name == "ICON" else 15)[:, np.argsort(means)]
    assert_allclose(on_grid(ensemble["T"]), expected)


def test_a_layer_that_is_below_the_floor_everywhere_still_gets_a_label(tmp_path):
    shelf = EXAMPLES["MOM6 restart"]().dataset.isel(lonh=[0, 1], lonq=[0, 1])
    ensemble = opened(shelf, tmp_path, levels="native")
    assert (np.diff(ensemble["level"]) > 0).all()
    assert ensemble["T"].notnull().any(["member", "column"]).data.tolist() == [1, 1, 1, 1, 1, 0]


def test_default_depths_are_as_fine_as_the_models_and_reached_by_most_columns():
    floor = np.linspace(900, 1100, 50)
    values = np.geomspace(0.002, 0.98, 60)[:, None] * floor
    levels = typical_levels(values, DEPTH).values
    assert len(levels) == 30
    assert_allclose(levels[1:-1], np.geomspace(2, 980, 30)[1:-1], rtol=0.08)
    assert np.mean(values[0] <= levels[0]) >= 0.5 <= np.mean(levels[-1] <= values[-1])


@pytest.mark.parametrize("name", ["ROMS 2", "MOM6 restart", "NEMO", "NEMO restart"])
def test_currents_are_the_mean_of_a_cells_faces_and_stop_at_the_coast(tmp_path, name):
    example = EXAMPLES[name]()
    stored = next(example.dataset[u] for u in ("u", "uo", "un") if u in example.dataset)
    faces = np.nan_to_num(stored.to_numpy())
    expected = (faces[..., :3] + faces[..., 1:4]) / 2  # the first face follows the first cell
    expected = np.where(example.is_wet[..., 1:4], expected, np.nan)
    ensemble = opened(example.dataset, tmp_path, levels="native")
    assert list(ensemble) == ["T", "S", "U"]
    order = BACKWARDS if name == "ROMS 2" else slice(None)
    assert_allclose(on_grid(ensemble["U"])[:, order, :, 1:4], expected, atol=1e-12)


def test_nemos_grids_in_a_file_each_or_under_dimensions_of_their_own(tmp_path):
    dataset = EXAMPLES["NEMO"]().dataset
    clean = opened(dataset, tmp_path)
    of_t = dataset.drop_dims("depthu")
    of_u = dataset.drop_dims("deptht").assign(nav_lon=dataset["nav_lon"] + 0.5)
    write(of_u, tmp_path / "apart/a_grid_U.nc")
    write(of_t, tmp_path / "apart/b_grid_T.nc")
    xr.testing.assert_equal(open_ensemble(tmp_path / "apart/*.nc").isel(cycle=0), clean)
    names = ("x", "y", "nav_lat", "nav_lon")
    parts = [
        part.rename({name: f"{name}_grid_{grid}" for name in names})
        for part, grid in ((of_u, "U"), (of_t, "T"))
    ]
    xr.testing.assert_equal(opened(xr.merge(parts), tmp_path), clean)


def test_heights_above_the_ground_on_request(tmp_path):
    example = EXAMPLES["hybrid height"]()
    options = {"vertical": "height above ground", "levels": ["0.1 km", "200 m"]}
    ensemble = opened(example.dataset, tmp_path, **options)
    assert coordinate_of(ensemble) == "height-above-ground"
    altitude = np.reshape([100, 200], (2, 1, 1)) + verticals.TERRAIN
    assert_allclose(on_grid(ensemble["T"]), temperature(altitude, 285))


def test_a_pressure_wins_but_still_converts_theta_on_heights(tmp_path):
    dataset = EXAMPLES["field of altitudes"]().dataset
    pressure = 1000 * np.exp(-dataset["a"].data / 8000)
    theta = dataset["t"].data * (1000 / pressure) ** (2 / 7)
    dataset["p"] = (dataset["a"].dims, pressure, {"units": "hPa"})
    dataset = dataset.drop_vars("t").assign(theta=(verticals.DIMS, theta, {"units": "K"}))
    assert coordinate_of(opened(dataset, tmp_path)) == "pressure"
    on_heights = opened(dataset, tmp_path, vertical="height", levels=[300])
    assert_allclose(on_grid(on_heights["T"]), temperature(300, 285))
    without = opened(dataset.drop_vars("p"), tmp_path, levels="native")
    assert_allclose(on_grid(without["T"]), theta)


@pytest.mark.parametrize(
    ("values", "attrs", "numbers", "coordinate"),
    [
        ([1, 2, 3, 4], {}, [1, 2, 3, 4], "level-upwards"),
        ([60, 50, 45, 44], {"positive": "down"}, [60, 50, 45, 44], "level-downwards"),
        ([0.9, 0.7, 0.5, 0.3], {"positive": "down"}, [4, 3, 2, 1], "level-downwards"),
        ([0, 1, 2, 3], {}, [1, 2, 3, 4], "level-upwards"),
    ],
)
def test_native_levels_need_no_pressure(tmp_path, values, attrs, numbers, coordinate):
    dataset = forecast().assign_coords(level=("level", values, attrs))
    with pytest.raises(InputError, match=r"cannot find the pressure.*levels: native"):
        opened(dataset, tmp_path)
    ensemble = opened(dataset, tmp_path, levels="native")
    assert coordinate_of(ensemble) == coordinate
    assert_array_equal(ensemble["T"].sel(level=numbers), dataset["t"].data.reshape(12, 4, -1))


def test_roms_from_before_vtransform_follows_its_own_formula(tmp_path):
    example = EXAMPLES["s"]()
    expected = opened(example.dataset, tmp_path, levels=TARGETS)
    roms = example.dataset.rename(k="s_rho", y="eta_rho", x="xi_rho")
    roms["s_rho"].attrs["formula_terms"] = "s: s_rho eta: eta depth: h a: a b: b depth_c: hc"
    assert_array_equal(opened(roms, tmp_path, levels=TARGETS)["T"], expected["T"])


def without(name, attribute):
    def change(dataset):
        del dataset[name].attrs[attribute]
        return dataset

    return change


def with_units(name, units):
    def change(dataset):
        dataset[name].attrs["units"] = units
        return dataset

    return change


@pytest.mark.parametrize(
    ("name", "change", "options", "message"),
    [
        ("hybrid height", with_units("b", "m"), {}, "'b' has the units 'm'"),
        ("MOM6 restart", with_units("h", "Pa"), {}, "'h' has the units 'Pa'"),
        ("depth", without("k", "units"), {}, "'k' locates the levels, but has no units"),
        ("ocean sigma", without("h", "units"), {}, "'h' locates the levels, but has no units"),
        ("hybrid height", lambda d: d.drop_vars("orog"), {}, "need 'orog'.*levels: native"),
        ("s, form 1", without("k", "standard_name"), {}, "fit both"),
        ("ROMS 2", lambda d: d.drop_vars("Vtransform"), {}, "Vtransform"),
        ("ocean sigma", lambda d: d.assign(h=d["h"].copy(data=-d["h"].data)), {}, "sign"),
        (
            "negative depth",
            lambda d: d.assign_coords(k=d["k"].copy(data=-d["k"].data)),
            {},
            "rises",
        ),
        ("field of altitudes", lambda d: d.assign(b=d["a"]), {}, "any of a, b"),
        ("MOM6 restart", lambda d: d.drop_vars("h"), {}, "cannot find the depth"),
        ("depth", lambda d: d, {"levels": ["500 hPa"]}, "given in hPa, but .* is depth"),
        ("depth", lambda d: d, {"levels": [900]}, "do not reach .* 900 m"),
        ("depth", lambda d: d, {"vertical": "pressure"}, "cannot find the pressure"),
        ("altitude", lambda d: d, {"vertical": "height-above-ground"}, "no surface_altitude"),
        (
            "ROMS 2",
            lambda d: d,
            {"domain": {"latitude": [51.9, 52.1], "longitude": [6.9, 7.1]}},
            "land",
        ),
    ],
)
def test_what_cannot_be_located_is_refused(tmp_path, name, change, options, message):
    with pytest.raises(InputError, match=message):
        opened(change(EXAMPLES[name]().dataset), tmp_path, **options)


def test_the_units_none_of_a_restart_are_the_models_own(tmp_path):
    dataset = EXAMPLES["MOM6 restart"]().dataset
    clean = opened(dataset, tmp_path, levels=TARGETS)
    unstated = with_units("h", "none")(dataset)
    xr.testing.assert_equal(opened(unstated, tmp_path, levels=TARGETS), clean)


@pytest.mark.parametrize(
    ("name", "labels"), [("depth", "TS"), ("negative depth", "TS"), ("altitude", "T")]
)
def test_a_bare_s_is_a_salinity_only_on_depths(tmp_path, name, labels):
    dataset = EXAMPLES[name]().dataset.rename(t="T")
    del dataset["T"].attrs["standard_name"]
    dataset["S"] = (verticals.DIMS, 20 + dataset["T"].data)
    assert list(opened(dataset, tmp_path)) == list(labels)


def test_a_variable_and_its_units_can_be_named(tmp_path):
    dataset = EXAMPLES["field of depths"]().dataset
    clean = opened(dataset, tmp_path, levels=TARGETS)
    odd = dataset.drop_vars("z").assign(down=(dataset["z"].dims, dataset["z"].data * 100))
    vertical = {"coordinate": "depth", "variable": "down", "units": "cm"}
    xr.testing.assert_allclose(opened(odd, tmp_path, levels=TARGETS, vertical=vertical), clean)


def test_the_case_of_ocean_depths():
    path = real_file("cases/ocean-depth") / "mem{member}.nc"
    ensemble = open_ensemble(path, levels="native")
    assert list(ensemble) == ["T", "S"]
    assert ensemble["level"].data.tolist() == [5, 25, 100, 300, 1000, 3000]
    assert float(ensemble["T"].sel(member=1, level=5)[0, 0]) == pytest.approx(17.926, abs=5e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(t=d["t"].copy(data=3 * d["t"].data[:, ::-1] - 20)), "upside down"),
        (lambda d: d.assign_coords(k=d["k"].copy(data=100 * d["k"].data)), "in cm"),
        (lambda d: d.assign(so=(verticals.DIMS, 0 * d["t"].data - 999)), "no salinity"),
        (lambda d: d.assign(t=d["t"].assign_attrs(units="K")), "no temperature"),
    ],
)
def test_an_ocean_that_makes_no_sense_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        opened(change(EXAMPLES["depth"]().dataset), tmp_path)


def test_a_polar_sea_is_colder_than_freezing_and_warms_downwards(tmp_path):
    dataset = EXAMPLES["depth"]().dataset
    dataset["t"].data = 13.2 - dataset["t"].data
    assert opened(dataset, tmp_path)["T"].min() < -1.8


def test_wrf_on_heights_above_the_ground_against_numpy():
    path = real_file("layouts/wrfout.nc")
    source = xr.load_dataset(path, decode_times=False).isel(Time=0)
    edges = ((source["PH"].astype(float) + source["PHB"]) / 9.81 - source["HGT"]).to_numpy()
    heights = (edges[1:, 0, 0] + edges[:-1, 0, 0]) / 2
    options = {"vertical": "height-above-ground", "variables": {"R": "QVAPOR"}, "lead": "12h"}
    ensemble = open_ensemble(path, levels=[200, 1500], **options)
    expected = np.interp([200, 1500], heights, source["QVAPOR"][:, 0, 0])
    assert_allclose(ensemble["R"][0, 0, :, 0], expected, rtol=1e-5)


def write_grib(path, fields):
    """Each field is a short name, a type of level, a level, and its value in member 0."""
    eccodes = grib_library()
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        for member, (name, level_type, level, value) in product(range(2), fields):
            handle = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
            keys = {"productDefinitionTemplateNumber": 1, "number": member, "shortName": name}
            for key, setting in (keys | {"typeOfLevel": level_type, "level": level}).items():
                eccodes.codes_set(handle, key, setting)
            count = eccodes.codes_get(handle, "numberOfDataPoints")
            eccodes.codes_set_values(handle, np.full(count, value + member, dtype=float))
            eccodes.codes_write(handle, file)
            eccodes.codes_release(handle)
    return path


@pytest.mark.parametrize(
    ("level_type", "coordinate"),
    [("heightAboveGround", "height-above-ground"), ("heightAboveSea", "height")],
)
def test_grib_on_heights_unless_it_has_other_levels(tmp_path, level_type, coordinate):
    heights = [100, 2, 10, 500]  # at some of which ecCodes has names such as 2t and 10u
    fields = [("t", level_type, height, 290 - height / 100) for height in heights]
    fields += [("u", level_type, height, height / 50) for height in heights]
    ensemble = open_ensemble(write_grib(tmp_path / "a.grib", fields))
    assert coordinate_of(ensemble) == coordinate
    assert_allclose(ensemble["T"][0, 0, :, 0], 290 - np.sort(heights) / 100, rtol=1e-6)
    assert_allclose(ensemble["U"][0, 1, :, 0], 1 + np.sort(heights) / 50, rtol=1e-6)
    write_grib(tmp_path / "b.grib", [("t", "isobaricInhPa", p, 200 + p / 10) for p in (850, 500)])
    assert open_ensemble(tmp_path / "*.grib")["T"][0, 0, :, 0].to_numpy().tolist() == [285, 250]


def test_icons_grib_with_the_heights_of_its_half_levels(tmp_path):
    edges = {1: 3000, 2: 1000, 3: 200, 4: 0}
    fields = [("h", "generalVertical", level, height) for level, height in edges.items()]
    fields += [("t", "generalVerticalLayer", level, 270 + level) for level in (2, 3)]
    ensemble = open_ensemble(write_grib(tmp_path / "a.grib", fields), levels="native")
    assert (coordinate_of(ensemble), ensemble["level"].data.tolist()) == ("height", [100, 600])
    assert ensemble["T"][0, 0, :, 0].to_numpy().tolist() == [273, 272]


def test_the_altitude_of_stations_does_not_make_them_levels(tmp_path):
    row = forecast().isel(lat=0, drop=True).rename_dims(lon="place").drop_indexes("lon")
    row["altitude"] = ("place", [5.0, 80, 300, 20], {"units": "m"})
    ensemble = open_ensemble(write(row, tmp_path / "a.nc"))
    assert (coordinate_of(ensemble), ensemble.sizes["column"]) == ("pressure", 4)
