"""Every layout, in other orders, units and names, gives the clean result or a refusal."""

import numpy as np
import pytest
from hypothesis import Phase, event, given, settings
from hypothesis import strategies as st

from ensloc import InputError, open_ensemble
from support import layouts
from support.ensembles import write
from support.layouts import ATMOSPHERES, TARGETS, Q, T, U, expected

BACKWARDS = slice(None, None, -1)
AXES = {
    "level": "lev ilev hybrid model_level pfull zaxis_1 bottom_top nVertLevels height z",
    "table": "nhym phalf",  # of coefficients, which say by themselves which end is the top
    "y": "lat grid_yt yaxis_1 yaxis_2 south_north y",
    "x": "lon slon grid_xt xaxis_1 west_east west_east_stag x nCells ncells",
}
# For each of a file's units, others with their factor and offset.
OTHER_UNITS = {
    "Pa": [("hPa", 0.01, 0), ("millibars", 0.01, 0), ("kPa", 0.001, 0), ("N m-2", 1, 0)],
    "hPa": [("Pa", 100, 0)],
    "mb": [("Pa", 100, 0)],
    "K": [("degC", 1, -273.15), ("Kelvin", 1, 0)],
    "kg kg-1": [("gram / kilogram", 1000, 0), ("1e-3", 1000, 0), ("g kg**-1", 1000, 0)],
}
PERTURBATIONS = {"wrfout": {"T"}, "wrfrst": {"THM_1", "THM_2"}}
TO_SI = {
    units: (factor, offset)
    for key in ("K", "kg kg-1")
    for units, factor, offset in OTHER_UNITS[key]
}


def reversed_along(files, axes):
    dims = [dim for axis in axes for dim in AXES[axis].split()]
    return {
        name: dataset.isel(dict.fromkeys(dims, BACKWARDS), missing_dims="ignore")
        for name, dataset in files.items()
    }


def in_other_units(files, choose):
    """`choose` picks among the other units of each variable, or gives None to leave it."""
    changed = {}
    for file, dataset in files.items():
        dataset = dataset.copy()
        for name, variable in list(dataset.variables.items()):
            others = OTHER_UNITS.get(variable.attrs.get("units"))
            if others and name not in PERTURBATIONS.get(file, ()) and (other := choose(others)):
                units, factor, offset = other
                attrs = variable.attrs | {"units": units}
                dataset[name] = (variable.dims, variable.data * factor + offset, attrs)
        changed[file] = dataset
    return changed


def renamed(files, names):
    """`names` has a new name for the first dimension of some axes."""
    changed = {}
    for file, dataset in files.items():
        for axis, new in names.items():
            old = next((dim for dim in AXES[axis].split() if dim in dataset.dims), None)
            if old and new not in dataset.dims and new not in dataset.variables:
                dataset = dataset.rename({old: new})
        changed[file] = dataset
    return changed


def read(files, folder, **options):
    for name, dataset in files.items():
        write(dataset, folder / "mem1" / name)
    return open_ensemble(folder / "mem{member}/*", **options).isel(cycle=0, member=0).load()


def assert_clean(column_set):
    ordered = column_set.sortby([column_set["latitude"].round(3), column_set["longitude"].round(3)])
    for label, values in {"T": T, "Q": Q, "U": U}.items():
        factor, offset = TO_SI.get(ordered[label].attrs["units"], (1, 0))
        np.testing.assert_allclose((ordered[label] - offset) / factor, expected(values), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ATMOSPHERES)
def test_each_layout_backwards_and_in_other_units(tmp_path, layout):
    files = in_other_units(reversed_along(layout(), ["level", "y", "x"]), lambda others: others[0])
    assert_clean(read(files, tmp_path, levels=TARGETS))


@pytest.mark.slow
@pytest.mark.parametrize("layout", ATMOSPHERES)
@settings(max_examples=4, phases=[Phase.generate])
@given(
    data=st.data(),
    axes=st.sets(st.sampled_from(list(AXES))),
    names=st.fixed_dictionaries(
        {},
        optional={
            "level": st.sampled_from(["level", "plev", "layer", "k"]),
            "y": st.sampled_from(["ny", "latitude", "j"]),
            "x": st.sampled_from(["nx", "cell", "i"]),
        },
    ),
)
def test_any_form_gives_the_clean_result_or_a_refusal(tmp_path_factory, layout, data, axes, names):
    files = reversed_along(layout(), sorted(axes))
    files = in_other_units(files, lambda others: data.draw(st.none() | st.sampled_from(others)))
    try:
        opened = read(renamed(files, names), tmp_path_factory.mktemp("form"), levels=TARGETS)
    except InputError:
        event("refused")
        assert names, "only a dimension's name can leave the reader in doubt"
        return
    assert_clean(opened)


@pytest.mark.parametrize("layout", [layouts.fv3, layouts.wrf, layouts.mpas, layouts.scale])
def test_a_layout_is_known_under_other_names(tmp_path, layout):
    files = renamed(layout(), {"level": "layer", "y": "ny", "x": "nx"})
    assert_clean(read(files, tmp_path, levels=TARGETS))


@pytest.mark.parametrize("layout", [layouts.cam, layouts.cdo, layouts.fv3])
def test_a_valid_formula_wins_over_the_habit_of_a_layout(tmp_path, layout):
    ((name, dataset),) = layout().items()
    dim = "pfull" if "pfull" in dataset.dims else "lev"
    columns = dataset[next(iter(dataset))].dims[1:]
    dataset = dataset.assign(own_a=(dim, layouts.A, layouts.PA), own_b=(dim, layouts.B))
    dataset["own_ps"] = (columns, layouts.PS, layouts.PA)
    dataset[dim].attrs["formula_terms"] = "ap: own_a b: own_b ps: own_ps"
    for surface in {"PS", "lnsp", "pressfc"} & set(dataset):
        dataset[surface] = dataset[surface].copy(data=0.999 * dataset[surface].data)
    assert_clean(read({name: dataset}, tmp_path, levels=TARGETS))


@pytest.mark.parametrize("layout", [layouts.cdo, layouts.cds, layouts.fv3, layouts.gfdl])
def test_some_of_the_levels_find_their_own_coefficients(tmp_path, layout):
    files = layout()
    name, dataset = next(iter(files.items()))
    some = dict.fromkeys(["lev", "model_level", "pfull"], slice(None, 1, -1))
    files[name] = dataset.isel(some, missing_dims="ignore")
    assert_clean(read(files, tmp_path, levels=TARGETS))


@pytest.mark.parametrize("dim", ["lev", "pfull"])
def test_an_ak_that_is_a_share_of_the_reference_pressure(tmp_path, dim):
    dataset = layouts.cf_hybrid()["a.nc"].drop_vars("ap").rename(b="bk")
    dataset = dataset.assign(
        ak=("lev", layouts.A / 1e5, {"units": "1"}), p0=((), 1e5, layouts.PA)
    ).assign_coords(lev=("lev", layouts.NOMINAL, {"units": "hPa"}))
    dataset["lev"].attrs["formula_terms"] = "a: ak b: bk p0: p0 ps: ps"
    assert_clean(read({"a.nc": dataset.rename(lev=dim)}, tmp_path, levels=TARGETS))


def test_a_table_of_coefficients_in_the_file_of_each_level(tmp_path):
    dataset = layouts.cdo()["a.nc"].drop_vars("lnsp")
    dataset["sp"] = (("lat", "lon"), layouts.PS, layouts.PA)
    files = {f"{index}.nc": dataset.isel(lev=index) for index in range(8)}
    assert_clean(read(files, tmp_path, levels=TARGETS))


def test_a_formula_that_names_the_logarithm_of_the_surface_pressure(tmp_path):
    files = layouts.cdo()
    files["a.nc"]["lev"].attrs["formula_terms"] = "ap: hyam b: hybm ps: lnsp"
    assert_clean(read(files, tmp_path, levels=TARGETS))


@pytest.mark.parametrize("backwards", [{}, {"lev": BACKWARDS}, {"ilev": BACKWARDS}])
def test_cam_with_only_the_coefficients_of_the_edges(tmp_path, backwards):
    dataset = layouts.cam()["a.nc"].drop_vars(["hyam", "hybm"])
    dataset = dataset.assign(hyai=("ilev", layouts.AK / 1e5), hybi=("ilev", layouts.BK))
    assert_clean(read({"a.nc": dataset.isel(backwards)}, tmp_path, levels=TARGETS))


@pytest.mark.parametrize("layout", [layouts.cam, layouts.cdo])
def test_coefficients_that_are_repeated_for_each_member(tmp_path, layout):
    dataset = layout()["a.nc"].expand_dims(member=[1, 2])
    opened = open_ensemble(write(dataset, tmp_path / "a.nc"), levels=TARGETS)
    assert_clean(opened.isel(cycle=0, member=1))


@pytest.mark.parametrize(("units", "factor"), [("g/kg", 1000), ("kg kg-1", 1)])
def test_an_r_in_units_of_mass_is_no_relative_humidity(tmp_path, units, factor):
    dataset = layouts.cf_hybrid()["a.nc"]
    dataset["r"] = (dataset["q"].dims, factor * layouts.RATIO, {"units": units})
    assert_clean(read({"a.nc": dataset.drop_vars("q")}, tmp_path, levels=TARGETS))


def test_a_restart_of_wrf_3_is_dry_even_if_the_run_was_moist(tmp_path):
    restart = layouts.wrf()["wrfout"].rename(T="T_2", U="U_2")
    assert restart.attrs["USE_THETA_M"] == 1
    assert_clean(read({"wrfrst": restart}, tmp_path, levels=TARGETS))


def test_wrf_s_geopotential_in_other_units(tmp_path):
    history = layouts.wrf()["wrfout"]
    heights = 1000.0 * np.arange(9).reshape(-1, 1, 1) + np.zeros((3, 4))
    dims = ("bottom_top_stag", "south_north", "west_east")
    history["PH"] = (dims, 0 * heights, {"units": "m2 s-2"})
    history["PHB"] = (dims, 9.81e-3 * heights, {"units": "kJ/kg"})
    opened = read({"wrfout": history}, tmp_path, levels="native", vertical="height")
    np.testing.assert_allclose(opened["level"], 500 + 1000 * np.arange(8))


def test_ak_in_hectopascals_is_known_by_the_nominal_pressures(tmp_path):
    files = layouts.fv3()
    files["atmf006.nc"].attrs |= {"ak": layouts.AK[::-1] / 100, "bk": layouts.BK[::-1]}
    assert_clean(read(files, tmp_path, levels=TARGETS))


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        *((layouts.cf_hybrid, name) for name in ("ap", "b", "ps")),
        *((layouts.cf_edges, name) for name in ("theta", "w", "pint")),
        *((layouts.wrf_restart, name) for name in ("P", "PB", "QVAPOR", "THM_2")),
        (layouts.wrf, "T"),
        (layouts.cam, "P0"),
        (layouts.gfdl, "pk"),
        (layouts.mpas, "pressure_p"),
        (layouts.mpas_jedi, "pressure"),
    ],
)
def test_unknown_units_in_a_formula_are_refused(tmp_path, layout, name):
    files = layout()
    next(iter(files.values()))[name].attrs["units"] = "furlongs"
    with pytest.raises(InputError, match=f"'{name}' has the units 'furlongs'"):
        read(files, tmp_path, levels=TARGETS)


def test_wrf_s_moist_theta_is_converted_only_for_certain_and_only_as_t(tmp_path):
    files = layouts.wrf_restart()
    as_it_is = read(files, tmp_path, levels="native", variables=["THM_2"])["THM_2"]
    np.testing.assert_array_equal(as_it_is, files["wrfrst"]["THM_2"].data.reshape(8, -1))
    del files["wrfrst"].attrs["USE_THETA_M"]
    assert list(read(files, tmp_path)) == ["Q", "U"]
    with pytest.raises(InputError, match="no attribute USE_THETA_M"):
        read(files, tmp_path, variables={"T": "THM_2"})


def test_a_temperature_that_was_made_of_wrf_s_gets_no_300_kelvin(tmp_path):
    dataset = layouts.cf_hybrid()["a.nc"].rename(t="T").assign_attrs(layouts.wrf()["wrfout"].attrs)
    assert_clean(read({"a.nc": dataset}, tmp_path, levels=TARGETS))


def test_wrf_s_pressure_stream_is_missing_below_the_ground(tmp_path):
    history = layouts.wrf()["wrfout"]
    dims = ("Time", "num_press_levels_stag", "south_north", "west_east")
    ratio = np.stack([np.where(layouts.PS < 1e5, -999, 0.01), layouts.RATIO[5]])
    stream = history[["XLAT", "XLONG"]].assign(
        Q_PL=(dims, [ratio], {"units": "kg/kg"}), P_PL=(dims[:2], [[1e5, 7e4]], layouts.PA)
    )
    opened = read({"wrfpress": stream}, tmp_path)
    assert opened["level"].data.tolist() == [1000, 700]
    np.testing.assert_array_equal(opened["Q"][0].isnull(), layouts.PS.ravel() < 1e5)
    np.testing.assert_allclose(opened["Q"][1], Q[5].ravel())
    members = stream.assign({name: stream[name].expand_dims(member=3) for name in ("Q_PL", "P_PL")})
    together = open_ensemble(write(members, tmp_path / "members.nc"))
    np.testing.assert_array_equal(together["Q"][0, 2], opened["Q"])


def test_the_members_among_the_copies_of_a_dart_file(tmp_path):
    copies = ["ensemble mean", "ensemble spread", "ensemble member 1", "ensemble member 2"]
    history = layouts.wrf()["wrfout"]
    state = history.assign({name: history[name].expand_dims(copy=4) for name in ("T", "U")})
    state["U"] = state["U"].copy(data=state["U"].data * np.reshape([0, 0, 1, 2], (4, 1, 1, 1)))
    state["QVAPOR"] = state["QVAPOR"].expand_dims(copy=4)
    state = state.rename({name: f"{name}_d01" for name in (*history, *history.dims)})
    path = write(state.assign(CopyMetaData=("copy", copies)), tmp_path / "Prior_Diag.nc")
    opened = open_ensemble(path, levels=TARGETS).isel(cycle=0)
    assert opened["member"].data.tolist() == [1, 2]
    assert_clean(opened.sel(member=1))
