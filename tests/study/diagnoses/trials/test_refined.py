"""HYBRID, SCALES, PROFILE and LOCAL within a study, on synthetic fields."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import minimize_scalar
from typer.testing import CliRunner

from ensloc import InputError
from ensloc.cli import app
from ensloc.runtime.cluster.workers import TrackedPool
from ensloc.runtime.page.template import sentences
from ensloc.study.diagnoses.trials.answer.results import read_settings
from ensloc.study.settings import load_study
from ensloc.verification.trials import design
from ensloc.verification.trials.trial import Trial
from support.ensembles import CYCLES
from support.exports import gaspari_cohn
from support.fields import SPACING, bell, grid
from support.reports import assert_first_screen_has, assert_reads_well, open_report
from support.studies import StudyFolder

SIZE = 10


@pytest.fixture(autouse=True)
def few_trials_in_this_process(monkeypatch):
    """They are so small that sending them to a worker would take most of the time."""
    on_workers = TrackedPool.map

    def map_here(pool, label, function, items, priority=0):
        if items and isinstance(items[0], Trial):
            return map(function, items)
        return on_workers(pool, label, function, items, priority)

    monkeypatch.setattr(TrackedPool, "map", map_here)
    monkeypatch.setattr(design, "_MOST_PRIORS", 3)


def smooth_noise(random, members, lengths):
    """Unit variance, and Gaussian correlations with each column's own length, in grid points."""
    rows, columns = lengths.shape
    margin = int(2 * lengths.max())
    step = max(lengths.min() / 2, 0.5)
    y, x = np.arange(-margin, rows + margin, step), np.arange(-margin, columns + margin, step)
    noise = random.standard_normal((members, len(y), len(x)))
    field = np.empty((members, rows, columns))
    for column in range(columns):
        width = lengths[0, column] / np.sqrt(2)
        along, across = bell(x - column, width), bell(np.arange(rows)[:, np.newaxis] - y, width)
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        field[..., column] = noise @ along @ across.T / np.linalg.norm(along)
    return field


def as_forecast(values):
    coords = {"member": np.arange(len(values)), **grid(values.shape[-1])}
    forecast = xr.Dataset({"t": (tuple(coords), values.astype("f4"), {"units": "K"})}, coords)
    level = xr.DataArray([500.0], dims="level", attrs={"units": "hPa"})
    return (280 + forecast).expand_dims("level", 1).assign_coords(level=level)


def study_of(folder, cluster, forecasts, methods, **analysis):
    analysis = {"members": SIZE, "observations": {"kind": "profiles", "spacing": 25}} | analysis
    keys = {"analysis": analysis, "input": {"variables": {"T": "t"}}, "verify": 1}
    if methods:
        keys["methods"] = methods
    study = StudyFolder(folder, cycles=0, cluster=cluster, **keys)
    for cycle, values in zip(CYCLES, forecasts, strict=False):
        study.deliver(cycle, as_forecast(values))
    return study


def scores_of(study):
    return pd.read_csv(study.output / "analysis.csv", index_col="method")


def arrays_of(study):
    return xr.load_dataset(study.output / "analysis.nc")


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.slow
def test_scales_gains_on_two_scales_and_local_on_lengths_that_vary(tmp_path, shared_cluster):
    """And neither does on a field with one length."""
    random = np.random.default_rng(0)
    ones = np.ones((32, 32))
    rising = np.geomspace(1.2, 3.6, 32)
    fields = {
        "two": lambda: 2 * smooth_noise(random, 30, 9 * ones) + smooth_noise(random, 30, ones),
        "varying": lambda: smooth_noise(random, 30, rising * ones),
        "single": lambda: smooth_noise(random, 30, 2 * ones),
    }
    methods = {"two": ["SCALES"], "varying": ["LOCAL"], "single": ["SCALES", "LOCAL"]}
    studies = {}
    for name, draw in fields.items():
        forecasts = [draw() for _ in CYCLES]
        studies[name] = study_of(tmp_path / name, shared_cluster, forecasts, methods[name])
        studies[name].run_stages()
        print(name, scores_of(studies[name]).iloc[:, 1:9].round(2).to_string(), sep="\n")

    for name, method in (("two", "SCALES"), ("varying", "LOCAL")):
        assert scores_of(studies[name])["difference_low"][method] > 0
        assert arrays_of(studies[name]).attrs["advised_method"] == method
        single = scores_of(studies["single"]).loc[method]
        assert single["difference_low"] < 0.1  # GC may be wider than its optimum by that much
        assert single["difference"] < scores_of(studies[name])["difference"][method] / 2

    bands = arrays_of(studies["two"])
    for name in ("band_horizontal_half_width", "band_m15_half_width"):
        assert bands[name][0] > 2 * bands[name][-1]

    maps = arrays_of(studies["varying"])
    lengths = SPACING * np.interp(maps["local_longitude"], grid(32)["longitude"], rising)
    errors = maps["local_m15_half_width"] / (optimal_half_width() * lengths) - 1
    print("map", np.percentile(errors, [0, 5, 50, 95, 100]))
    assert np.abs(errors).max() < 0.2


def optimal_half_width():
    """In correlation lengths: of the taper with the least expected error of the covariances."""
    distances = np.append(0, np.geomspace(0.5, 8, 14))
    true_square = bell(distances, 1) ** 2
    sampled_square = true_square + (1 + true_square) / (SIZE - 1)

    def error(half_width):
        taper = gaspari_cohn(distances / half_width)
        return -((taper @ true_square) ** 2) / (taper**2 @ sampled_square)

    return minimize_scalar(error, bounds=(1, 10)).x


@pytest.mark.slow
def test_no_fit_changes_when_the_verification_data_does(tmp_path, trial_study, page, few_trials):
    """Its values change, and its mask. The training cycles have two masks between them."""
    methods = ["HYBRID+SCALES+PROFILE+LOCAL"]
    analysis = {"observations": {"kind": "profiles", "spacing": 330, "levels": [850, 400]}}
    study = trial_study(tmp_path, cycles=3, methods=methods, analysis=analysis)

    def change(cycle, how):
        study.deliver(cycle, how(xr.load_dataset(study.data(cycle))))

    change(CYCLES[0], lambda states: states.where(states["lat"] + states["lon"] > 3))
    study.run_stages(with_report=True)
    settings, scores = read_settings(study.output), scores_of(study)
    assert {*methods, "HYBRID", "HYBRID-M15", "SCALES", "PROFILE", "LOCAL"} <= set(settings)
    assert settings == {
        name: tuned.setting
        for name, tuned in study.findings.diagnosed["analysis"]._findings.comparison.tuned.items()
    }
    assert scores["difference"]["HYBRID"] > 1
    assert arrays_of(study)["worth"].sel(method_name="HYBRID") > 10

    open_report(page, study.output)
    assert "and worth about" in page.inner_text("#answer-details")
    assert len(sentences(page.text_content("#answer"))) == 2
    assert page.inner_text("#leaders .chosen dfn") == arrays_of(study).attrs["advised_method"]
    gain = page.inner_text("#leaders .chosen .number").split()[0]
    assert f"error is {gain} ±" in page.text_content("#answer")
    assert_first_screen_has(page, "#leaders", "#setting")
    assert_reads_well(page)
    for plot in ("profile-horizontal", "profile-vertical", "map-diagnosed", "map-tuned"):
        assert page.evaluate(f"document.getElementById('{plot}').data.length") >= 1
    assert "M15's (km)" in page.inner_text("#bands")

    change(CYCLES[2], lambda states: states.roll(lon=3).where(states["lon"] < 8))
    study.run_stages()
    assert read_settings(study.output) == settings
    assert scores_of(study)["reduction_percent"]["GC"] != scores["reduction_percent"]["GC"]


@pytest.mark.slow
def test_the_archive_does_not_give_the_truth_away(tmp_path, shared_cluster):
    """Members that never change have nothing to add, unless the truth is among them."""
    forecast = smooth_noise(np.random.default_rng(0), 14, np.full((16, 16), 2.0))
    study = study_of(tmp_path, shared_cluster, [forecast] * 3, ["HYBRID"], system="dart")
    study.run_stages()
    assert abs(scores_of(study)["difference"]["HYBRID"]) < 1


@pytest.mark.slow
def test_a_filter_gets_a_plain_cutoff_unless_it_asks_for_a_hybrid(tmp_path, shared_cluster):
    random = np.random.default_rng(0)
    forecasts = [smooth_noise(random, SIZE + 20, np.full((20, 20), 2.5)) for _ in CYCLES]
    study = study_of(tmp_path, shared_cluster, forecasts, None, system="dart")
    study.run_stages(with_report=True)
    answer = arrays_of(study).attrs
    assert "The best of all, but only with extra members, is HYBRID" in answer["details"]

    exported = command("export", study.file, "--to", "dart", "--output", tmp_path / "dart")
    assert exported.exit_code == 0, exported.output
    assert read_settings(study.output)[answer["advised_method"]].hybrid is None
    assert answer["advised_lines"] in (tmp_path / "dart" / "localization.nml").read_text()
    assert not (tmp_path / "dart" / "extra_members.nc").exists()


@pytest.mark.slow
def test_extra_members_are_exported_for_as_long_as_the_ensembles_are_kept(tmp_path, shared_cluster):
    random = np.random.default_rng(0)
    forecasts = [smooth_noise(random, SIZE + 20, np.full((20, 20), 2.5)) for _ in CYCLES]
    study = study_of(tmp_path, shared_cluster, forecasts, ["HYBRID"], system="dart")
    study.run_stages(with_report=True)
    shutil.rmtree(study.folder / "data")
    exported = command("export", study.file, "--to", "dart", "--output", tmp_path / "dart")
    assert exported.exit_code == 0, exported.output
    row = scores_of(study).loc["HYBRID"]
    assert f"lowers the prior's error by {row['reduction_percent']:.1f} ±" in exported.output
    assert "Without a hybrid, the tuned taper has a half-width of" in exported.output

    hybrid = read_settings(study.output)["HYBRID"].hybrid
    written = xr.load_dataset(tmp_path / "dart" / "extra_members.nc")
    extra = written["T"].to_numpy().reshape(3, SIZE, -1)
    total = SIZE + 3 * SIZE - 1
    assert written["member_factor"] ** 2 * (SIZE - 1) / total == pytest.approx(
        hybrid.ensemble_weight
    )
    for perturbations, forecast in zip(extra, forecasts, strict=False):
        differences = perturbations - perturbations[0]
        differences /= np.sqrt(hybrid.static_weight[0] * total / (3 * (SIZE - 1)))
        members = forecast.reshape(len(forecast), 1, -1)
        between_any_two = (members - members.swapaxes(0, 1)).reshape(-1, 1, members.shape[-1])
        assert np.abs(between_any_two - differences).max(axis=2).min(axis=0).max() < 1e-3
    np.testing.assert_allclose(extra.mean(axis=1), 0, atol=1e-4)

    shutil.rmtree(study.output / "cycles" / CYCLES[1] / "ensemble.zarr")
    arguments = ["export", study.file, "--to", "dart", "--output", tmp_path / "later"]
    refused = command(*arguments, "--method", "hybrid")
    assert refused.exit_code == 2
    assert "ensemble.zarr, which is gone for 2016-05-29 15:00" in refused.output
    without = command(*arguments)
    assert without.exit_code == 0
    assert "the best setting without extra members" in without.output
    assert not (tmp_path / "later" / "extra_members.nc").exists()


@pytest.mark.slow
def test_an_archive_serves_patches_and_is_tuned_again_for_a_filter(
    tmp_path, shared_cluster, few_trials
):
    """Each cycle has a mask of its own, and more stations than a patch holds."""
    random = np.random.default_rng(0)
    forecasts = [smooth_noise(random, SIZE + 20, np.full((30, 30), 3.0)) for _ in CYCLES[:3]]
    for number, forecast in enumerate(forecasts):
        forecast[:, : 2 * number] = np.nan
    keys = {"observations": {"kind": "profiles", "spacing": 18}, "patch_observations": 100}
    study = study_of(tmp_path, shared_cluster, forecasts, ["HYBRID"], **keys)
    study.run_stages(with_report=True)
    assert read_settings(study.output)["HYBRID"].refinements == {"static covariance"}
    assert scores_of(study)["difference"]["HYBRID"] > 1

    arguments = ["--to", "dart", "--method", "HYBRID", "--output", tmp_path / "dart"]
    exported = command("export", study.file, *arguments)
    assert "This was tuned again" in exported.output
    extra = xr.load_dataset(tmp_path / "dart" / "extra_members.nc")["T"]
    assert extra.shape == (2 * SIZE, 1, 30, 30)
    assert (extra[SIZE:, :, :2] == 0).all()  # where the second cycle has no values


@pytest.mark.slow
def test_static_draws_of_any_amplitude_serve_a_single_cycle(tmp_path, shared_cluster):
    random = np.random.default_rng(0)
    lengths = np.full((16, 16), 3.0)
    forecast = smooth_noise(random, 20, lengths)
    keys = {"static": {"path": "nmc/*.nc"}, "system": "pdaf"}
    study = study_of(tmp_path, shared_cluster, [forecast], ["RAW"], **keys)
    refused = command("run", study.file)
    assert refused.exit_code == 2
    assert "analysis.static.path matches nothing" in refused.output

    draws = 10 * smooth_noise(random, 42, lengths)
    (tmp_path / "nmc").mkdir()
    as_forecast(draws[:40]).to_netcdf(tmp_path / "nmc" / "a.nc")
    for name, draw in zip("bc", draws[40:], strict=True):
        alone = as_forecast(draw[np.newaxis]).isel(member=0, drop=True)
        alone.isel(latitude=slice(None, None, -1)).to_netcdf(tmp_path / "nmc" / f"{name}.nc")
    study.run_stages(with_report=True)
    hybrid = read_settings(study.output)["HYBRID"].hybrid
    assert (hybrid.source, hybrid.extra_members) == ("static", 42)
    assert 0.3 < 100 * hybrid.static_weight[0] < 1.5
    assert scores_of(study)["difference"]["HYBRID"] > 1

    output = tmp_path / "pdaf" / "lines.f90"
    exported = command(
        "export", study.file, "--to", "pdaf", "--method", "HYBRID", "--output", output
    )
    assert exported.exit_code == 0, exported.output
    extra = xr.load_dataset(output.with_name("extra_members.nc"))["T"].to_numpy()[:, 0]
    factor = np.sqrt(hybrid.static_weight[0] * (SIZE + 41) / 41)
    np.testing.assert_allclose(extra, factor * (draws - draws.mean(axis=0)), atol=1e-3)

    as_forecast(draws[:3, :8, :8]).to_netcdf(tmp_path / "nmc" / "d.nc")
    assert "d.nc does not fit the ensemble" in command("run", study.file).output
    shutil.rmtree(tmp_path / "nmc")
    assert study.run_stages() == {}


@pytest.mark.parametrize(
    ("keys", "tuned"),
    [
        ({"analysis": {}}, ["HYBRID"]),
        ({"analysis": {}, "methods": ["GC"]}, []),
        ({"analysis": {"static": "nmc/*.nc"}, "methods": ["local"]}, ["LOCAL", "HYBRID"]),
        ({}, []),
    ],
)
def test_which_methods_a_study_asks_for(tmp_path, keys, tuned):
    assert load_study(StudyFolder(tmp_path, cycles=0, **keys).file).trial_methods == tuned


def test_these_methods_need_the_trials(tmp_path):
    with pytest.raises(InputError, match="SCALES, which the trials tune"):
        load_study(StudyFolder(tmp_path, cycles=0, methods=["SCALES"]).file)
