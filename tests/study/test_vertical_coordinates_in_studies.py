"""Whole studies in height, depth and model levels: against pressure, theory and real files."""

import json

import cf_xarray  # noqa: F401
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter
from scipy.special import gammaln, hyp2f1
from typer.testing import CliRunner

from ensloc import InputError, column_statistics, eol, load_method, open_ensemble
from ensloc.cli import app
from ensloc.core.vertical import Levels
from ensloc.export.formats import FORMATS
from ensloc.study.drafting.inspection import inspect_files
from ensloc.study.drafting.text import study_file
from support.ensembles import CYCLES, forecast, write, write_members
from support.fields import square_root
from support.models import run_stages
from support.needs import real_file
from support.studies import StudyFolder

PRESSURES = np.array([200.0, 300, 500, 700, 850])
METRES_PER_LN_P = 1000
DEPTHS = 10 + METRES_PER_LN_P * np.log(PRESSURES / 200)
METHODS = ["RAW", "GC", "GCLEV", "SINGLE", "TAPER-GC", "M15-FIT", "ELF", "NICE", "MAP"]


def osse(folder, cluster, level):
    """The same synthetic states on any levels, with a truth."""
    small = {"pairs": 300, "max_separation": 600}
    study = StudyFolder(
        folder,
        cycles=0,
        cluster=cluster,
        input={"truth": "truth/{cycle}.nc", "variables": {"A": "a"}},
        methods=METHODS,
        m15=small | {"repeats": 2},
        elf=small,
        analysis={"observations": [{"kind": "profiles", "spacing": 300}]},
    )
    for seed, cycle in enumerate(CYCLES[:2]):
        noise = np.random.default_rng(seed).normal(size=(13, len(PRESSURES), 10, 10))
        coords = {
            "level": ("level", *level),
            "lat": ("lat", np.arange(10.0), {"units": "degrees_north"}),
            "lon": ("lon", np.arange(10.0), {"units": "degrees_east"}),
        }
        values = gaussian_filter(noise, (0, 0.7, 1.2, 1.2))
        states = xr.Dataset({"a": (("member", *coords), values)}, coords)
        study.deliver(cycle, states.isel(member=slice(12)))
        write(states.isel(member=12), folder / "truth" / f"{cycle}.nc")
    return study


@pytest.fixture(scope="module")
def on_depths(tmp_path_factory, shared_cluster):
    level = (DEPTHS, {"units": "m", "positive": "down"})
    study = osse(tmp_path_factory.mktemp("depths"), shared_cluster, level)
    study.run_stages(with_report=True)
    return study


@pytest.mark.slow
def test_every_length_on_depths_is_that_on_pressure_in_metres(tmp_path, shared_cluster, on_depths):
    on_pressures = osse(tmp_path, shared_cluster, (PRESSURES, {"units": "hPa"}))
    on_pressures.set(levels=PRESSURES.tolist())
    on_pressures.run_stages()
    studies = (on_depths, on_pressures)
    in_metres, in_ln_p = (study.scores()["rmsd"].loc[METHODS] for study in studies)
    assert_allclose(in_metres, in_ln_p, rtol=1e-3)
    for file, name in (("localization.nc", "half_width"), ("m15.nc", "vertical_length")):
        in_metres, in_ln_p = (xr.load_dataset(study.output / file)[name] for study in studies)
        assert in_metres.attrs["units"] == "m"
        assert_allclose(in_metres, METRES_PER_LN_P * in_ln_p, rtol=0.02)
    in_metres, in_ln_p = (xr.load_dataset(study.output / "elf.nc")["vertical"] for study in studies)
    assert_allclose(in_metres, in_ln_p, atol=1e-4)
    assert_allclose(in_metres["vertical_distance"], METRES_PER_LN_P * in_ln_p["log_pressure"], 1e-5)
    in_metres, in_ln_p = (
        pd.read_csv(study.output / "analysis.csv", index_col="method").loc["GC"]
        for study in studies
    )
    expected = METRES_PER_LN_P * in_ln_p["vertical_half_width"]
    assert in_metres["vertical_half_width"] == pytest.approx(expected, rel=0.02)
    assert in_metres["reduction_percent"] == pytest.approx(in_ln_p["reduction_percent"], abs=0.02)


@pytest.mark.slow
def test_the_results_and_the_python_interface_know_their_coordinate(on_depths):
    for name in ("localization", "m15", "elf", "analysis"):
        stored = xr.load_dataset(on_depths.output / f"{name}.nc")
        assert Levels.from_labels(stored["level"]).coordinate.key == "depth", name
    method = load_method(on_depths.output, "NICE")
    ensemble = open_ensemble(on_depths.data(CYCLES[0]), variables={"A": "a"})
    small = ensemble.isel(cycle=0, member=slice(method.size), column=[0])
    assert method.apply(small)["level"].attrs["standard_name"] == "depth"
    small["level"].attrs["standard_name"] = "altitude"
    with pytest.raises(InputError, match="fitted in depth"):
        method.apply(small)


@pytest.mark.slow
@pytest.mark.parametrize("to", FORMATS)
def test_each_format_takes_depths_or_says_why_not(on_depths, tmp_path, to):
    arguments = ["export", on_depths.file, "--to", to, "--output", tmp_path / "out"]
    result = CliRunner().invoke(
        app, [*map(str, arguments), "--method", "SINGLE"], catch_exceptions=False
    )
    if to in ("netcdf", "csv"):
        assert result.exit_code == 0
        assert b"depth" in (tmp_path / "out").read_bytes()
    elif result.exit_code:
        assert result.exit_code == 2
        assert "metres" in result.output or "depth" in result.output


def test_another_coordinate_outdates_the_results_and_a_cycle_must_keep_to_it(new_study):
    study = new_study(cycles=1, methods=["GC"])
    study.run_stages()
    study.set(input={"vertical": "level"})
    assert "interpolate" in study.run_stages()[CYCLES[0]]
    assert study.localization()["level"].data.tolist() == [1, 2, 3, 4]
    assert not study.run_stages()

    heights = forecast(CYCLES[1]).assign_coords(
        level=("level", [300, 500, 700, 850], {"units": "m"})
    )
    write(forecast(), study.folder / "mixed" / f"{CYCLES[0]}.nc")
    write(heights, study.folder / "mixed" / f"{CYCLES[1]}.nc")
    with pytest.raises(InputError, match="its grid is not that of the first cycle"):
        open_ensemble(study.folder / "mixed/{cycle}.nc")


def test_init_drafts_bare_levels_and_marks_their_direction(tmp_path):
    write_members(forecast().assign_coords(level=[1, 2, 3, 4]), tmp_path)
    draft = study_file(inspect_files([str(tmp_path)]))
    assert "\nlevels: native" in draft
    assert "vertical: {coordinate: level, positive: up}" in draft


def mean_correlation(rho, members):
    """E[r] of Gaussian members (Hotelling 1953)."""
    gammas = np.exp(2 * (gammaln(members / 2) - gammaln((members - 1) / 2)))
    return 2 / (members - 1) * gammas * rho * hyp2f1(0.5, 0.5, (members + 1) / 2, rho**2)


def mean_squared_correlation(rho, members):
    rest = (1 - rho**2) * hyp2f1(1, 1, (members + 1) / 2, rho**2)
    return 1 - (members - 2) / (members - 1) * rest


@pytest.mark.slow
def test_an_ocean_drawn_from_known_covariances_has_the_eol_of_theory(tmp_path):
    known = xr.load_dataset(real_file("reference/ufs_ocean_cov_9sites.nc"))
    members, size, columns_per_site = 60, 15, 150
    random = np.random.default_rng(0)
    draws = []
    products = squares = 0
    for covariance in np.nan_to_num(known["covariance"].to_numpy()):
        spread = np.sqrt(np.diag(covariance))
        spread[spread < 1e-8] = np.nan  # below the sea floor
        rho = np.clip(covariance / np.outer(spread, spread), -1, 1)
        noise = random.standard_normal((members, len(spread), columns_per_site))
        draws.append(10 + spread[:, np.newaxis] * (square_root(np.nan_to_num(rho)) @ noise))
        # The held-out reference is independent of the subsample.
        products += np.nan_to_num(
            mean_correlation(rho, size) * mean_correlation(rho, members - size)
        )
        squares += np.nan_to_num(mean_squared_correlation(rho, size))
    thetao = (("member", "depth", "site"), np.concatenate(draws, axis=2), {"units": "degC"})
    ocean = xr.Dataset({"thetao": thetao}, {"depth": known["depth"]})
    ensemble = open_ensemble(write(ocean, tmp_path / "ocean.nc")).isel(cycle=0).load()
    factor = eol(column_statistics(ensemble, size=size, reference="held-out")).squeeze()

    assert_allclose(factor["level"], known["depth"], rtol=1e-6)
    with np.errstate(invalid="ignore"):
        error = factor.to_numpy() - products / squares
    assert np.array_equal(np.isnan(error), squares == 0)
    assert np.sqrt(np.nanmean(error**2)) < 0.02
    assert abs(np.nanmean(error)) < 0.005


def perturbed(name, folder, fields, members=6):
    """Copies of a real file, with smooth noise on these fields."""
    random = np.random.default_rng(0)
    folder.mkdir()
    for member in range(1, members + 1):
        path = folder / f"mem{member:03d}.nc"
        path.write_bytes(real_file(f"layouts/{name}").read_bytes())
        with netCDF4.Dataset(path, "a") as file:
            for field in fields:
                file[field][:] += gaussian_filter(random.standard_normal(file[field].shape), 1)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fields", "labels", "coordinate"),
    [
        ("um_18mem.nc", None, "UV", "pressure"),
        ("roms_his.nc", ["temp", "salt", "u", "v"], "TSUV", "depth"),
        ("um_hybrid_height.nc", ["air_potential_temperature"], "T", "height"),
        ("dart_bgrid.nc", ["T", "U", "V"], "TUV", "level-downwards"),
    ],
)
def test_real_files_go_through_init_and_run(
    tmp_path, shared_cluster, name, fields, labels, coordinate
):
    given = perturbed(name, tmp_path / "data", fields) if fields else real_file(f"ensembles/{name}")
    file = tmp_path / "study.yaml"
    draft = study_file(inspect_files([str(given)]))
    thinned = "domain: {stride: 8}\n" if "hybrid" in name or "bgrid" in name else ""  # for speed
    file.write_text(f"{draft}{thinned}cluster: {json.dumps(shared_cluster)}\n")
    run_stages(file, with_report=True)
    fitted = xr.load_dataset(tmp_path / "results/localization.nc")
    assert fitted["variable"].data.tolist() == list(labels)
    assert Levels.from_labels(fitted["level"]).coordinate.key == coordinate
    assert np.isfinite(pd.read_csv(tmp_path / "results/scores.csv")["rmsd"]).all()


@pytest.mark.parametrize("name", ["roms_his.nc", "um_hybrid_height.nc"])
def test_real_heights_and_depths_are_those_of_cf_xarray(tmp_path, name):
    """With the temperature replaced by them, each level must get its own value."""
    dataset = xr.load_dataset(real_file(f"layouts/{name}"), decode_times=False)
    described = dataset.copy(deep=True)
    if name == "roms_his.nc":
        field, sign, levels = "temp", -1, [3, 40, 97]
        described["s_rho"].attrs = {
            "standard_name": "ocean_s_coordinate_g2",
            "formula_terms": "s: s_rho C: Cs_r eta: zeta depth: h depth_c: hc",
        }
        described["zeta"].attrs["standard_name"] = "sea_surface_height_above_geoid"
        described["h"].attrs["standard_name"] = "sea_floor_depth_below_geoid"
    else:
        field, sign, levels = "air_potential_temperature", 1, [510, 700, 1000]
        described = described.swap_dims(model_level_number="level_height")
    described.cf.decode_vertical_coords(outnames={"s_rho": "z", "level_height": "z"})
    dataset[field].data = sign * described["z"].transpose(*described[field].dims).to_numpy()
    path = write(dataset, tmp_path / name)
    ensemble = open_ensemble(path, levels=levels, variables={"Z": field})
    assert ensemble["Z"].notnull().all()
    assert_allclose(ensemble["Z"] - ensemble["level"], 0, atol=1e-3)
