"""The trials within a study: from its files to the answer, and what a change repeats."""

import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

from ensloc.cli import app
from support.ensembles import CYCLES
from support.needs import grib_library, real_file
from support.reports import assert_first_screen_has, assert_reads_well, open_report, pick
from support.studies import ENSLOC, StudyFolder

WITH_FEWER_TRIALS = [
    sys.executable,
    "-c",
    "from ensloc.cli import main; from ensloc.verification.trials import design;"
    "design._PAIRS_IN_THE_SEARCH = 0; design._FEWEST_IN_THE_SEARCH = 3; main()",
]

COLUMNS = [
    *("members", "reduction_percent", "reduction_low", "reduction_high"),
    *("difference", "difference_low", "difference_high"),
    *("horizontal_half_width", "vertical_half_width", "ensemble_weight"),
    *("verified_against", "exportable", "result_id"),
]
CURRENT = {"horizontal_half_width": 60, "vertical_half_width": 0.1}


def scores_of(study):
    return pd.read_csv(study.output / "analysis.csv", index_col="method")


def answer_of(study):
    return xr.load_dataset(study.output / "analysis.nc").attrs


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture(scope="module")
def finished(tmp_path_factory, trial_study):
    study = trial_study(
        tmp_path_factory.mktemp("trials"),
        name="<b>trials",
        analysis={"system": "DART", "current": CURRENT},
        methods=["GC", "ALL", "DWD"],
        m15={"pairs": 400, "repeats": 1},
    )
    study.run_stages(with_report=True)
    return study


on_finished = pytest.mark.xdist_group("finished trials")


@on_finished
@pytest.mark.slow
def test_the_table_has_each_method_with_its_setting(finished):
    scores = scores_of(finished)
    assert list(scores.columns) == COLUMNS
    assert set(scores.index) == {"RAW", "CURRENT", "GC", "SEC", "M15-FIT", "ALL-PSD"}
    assert scores["reduction_percent"].is_monotonic_decreasing
    assert set(scores["members"]) == {9}
    assert set(scores["verified_against"]) == {"members"}
    assert list(scores.index[~scores["exportable"]]) == ["ALL-PSD"]
    assert scores.loc["CURRENT", list(CURRENT)].to_dict() == CURRENT
    assert scores.loc["RAW", list(CURRENT)].isna().all()

    gc = scores.loc["GC"]
    np.testing.assert_allclose(
        scores["difference"], scores["reduction_percent"] - gc["reduction_percent"], atol=1e-9
    )
    assert (scores.loc[["RAW", "CURRENT"], "difference_high"] < 0).all()
    assert 190 < gc["horizontal_half_width"] < 900  # one to five correlation lengths


@on_finished
@pytest.mark.slow
def test_the_terminal_opens_and_ends_with_the_answer(finished):
    printed = command("run", finished.file, "--details").output.splitlines()
    answer = answer_of(finished)
    brief = command("run", finished.file).output
    assert brief.splitlines()[2] == answer["answer"]
    assert answer["advised_lines"] in brief
    assert "your current setting" in brief.partition("Method")[2]
    assert "RMSD" not in brief
    half_width = answer["advised_horizontal_half_width"]
    assert printed[2] == printed[-2] == answer["answer"]
    assert answer["answer"].startswith("For DART with about 10 members, use")
    assert "current setting" in answer["answer"]
    cutoff = next(line for line in printed if line.split()[:2] == ["cutoff", "="])
    assert float(cutoff.split()[2].rstrip(",")) == pytest.approx(half_width / 6371, rel=1e-3)
    caveat = next(
        number for number, line in enumerate(printed) if "too small to be trusted" in line
    )
    assert "The fitted factors are not lifted" in printed[caveat]  # as the reference is held out
    assert caveat > next(number for number, line in enumerate(printed) if "RMSD" in line)


@on_finished
@pytest.mark.slow
def test_the_report_opens_with_the_answer_and_draws_its_figures(finished, page):
    open_report(page, finished.output)
    assert page.text_content("#answer") == answer_of(finished)["answer"]
    assert "cutoff" in page.inner_text("#setting")
    assert_first_screen_has(page, "header figure", "#setting")
    assert_reads_well(page)
    top = [page.locator(each).bounding_box()["y"] for each in ("#error-surface", "#ranking")]
    assert top[0] < top[1]
    for plot in ("error-horizontal", "error-vertical", "error-surface", "gain-over-raw"):
        assert page.evaluate(f"document.getElementById('{plot}').data.length") >= 2
    pick(page, "analysis-method", label="RAW")
    assert page.evaluate("document.getElementById('gain-over-raw').data[0].x") == pytest.approx(
        [0] * 3, abs=1e-6
    )


@on_finished
@pytest.mark.slow
def test_provenance_names_the_trials(finished):
    assert "profiles" in command("provenance", finished.file, "--cycle", CYCLES[0]).output


@pytest.mark.slow
def test_what_a_change_repeats_and_that_tuning_needs_no_input(tmp_path, trial_study):
    stations = tmp_path / "sondes.csv"
    stations.write_text("lat;lon\n" + "".join(f"{y},2;{x}\n" for y in (1, 4, 7) for x in (2, 5, 8)))
    network = {"kind": "profiles", "stations": "sondes.csv"}
    analysis = {"observations": [network]}
    study = trial_study(tmp_path, cycles=2, analysis=analysis, sampling={"reference": "full"})
    study.run_stages()
    first = scores_of(study)
    assert "each of 9 stations" in answer_of(study)["remarks"]

    stations.write_text(stations.read_text() + "9;9\n")
    assert study.run_stages() == {cycle: ["diagnose"] for cycle in CYCLES[:2]}
    assert "each of 10 stations" in answer_of(study)["remarks"]

    shutil.rmtree(study.folder / "data")
    for ensemble in study.output.glob("cycles/*/ensemble.zarr"):
        shutil.rmtree(ensemble)
    noisy = network | {"errors": {"T": 30, "U": 30}}
    study.set(analysis={"observations": [noisy], "system": "pdaf", "members": 6})
    assert study.run_stages() == {}
    assert set(scores_of(study)["members"]) == {6}
    assert answer_of(study)["update"] == "letkf"
    assert not any("Check the units" in text for text in study.findings.record.warnings)
    assert scores_of(study)["reduction_percent"]["GC"] < 0.1 * first["reduction_percent"]["GC"]

    del study.keys["analysis"]
    study.set()
    assert study.run_stages() == {}
    assert not list(study.output.glob("analysis.*"))


@pytest.mark.slow
def test_one_who_runs_the_tuned_sec_already_gains_nothing(tmp_path, trial_study):
    analysis = {"system": "dart", "effort": 0.05}
    study = trial_study(tmp_path, cycles=2, analysis=analysis, methods=["GC"])
    study.run_stages()
    tuned = scores_of(study).loc["SEC"]
    current = {name: float(tuned[name]) for name in CURRENT} | {"sampling_error_correction": True}
    study.set(analysis=analysis | {"current": current})
    study.run_stages(with_report=True)
    reductions = scores_of(study)["reduction_percent"]
    assert reductions["CURRENT"] == pytest.approx(tuned["reduction_percent"], abs=1e-6)
    assert reductions["CURRENT"] != reductions["GC"]
    done = command("export", study.file, "--to", "pdaf", "--output", tmp_path / "pdaf.f90")
    assert done.exit_code == 0, done.output


@pytest.mark.slow
def test_a_truth_is_used_where_there_is_one(tmp_path, trial_study):
    """Upside down and far from the members, it can only have come from its own files."""

    def with_distant_truth(states):
        return states + 5 * (states["member"] == 10) * states["level"] / 850

    study = trial_study(tmp_path, cycles=2, change=with_distant_truth)
    for file in study.folder.glob("truth/*.nc"):
        xr.load_dataset(file).isel(lat=slice(None, None, -1)).to_netcdf(file)
    study.set(input={"truth": "truth/{cycle}.nc"})
    study.run_stages()
    assert set(scores_of(study)["verified_against"]) == {"truth"}
    assert set(scores_of(study)["members"]) == {10}

    patch = xr.open_zarr(study.output / "cycles" / CYCLES[0] / "diagnosis.zarr", group="trials/0")
    departure = (patch["truth"] - patch["members"].mean("slot")).values[
        -patch.sizes["verifying_index"] :
    ]
    level = patch["verifying"].values[3]
    means = [departure[level == index].mean() for index in range(3)]
    assert means == pytest.approx([5, 5 * 600 / 850, 5 * 400 / 850], abs=0.9)


@pytest.mark.slow
def test_one_cycle_of_one_level_with_masked_columns_and_several_patches(tmp_path, trial_study):
    def masked(states):
        return states.isel(level=[1]).where(states["lat"] + states["lon"] > 7)

    network = [{"kind": "points", "levels": 600, "spacing": 100}]
    analysis = {"observations": network, "patch_observations": 100}
    study = trial_study(tmp_path, cycles=1, change=masked, analysis=analysis)
    study.run_stages(with_report=True)
    assert "one half of the only cycle's domain" in answer_of(study)["remarks"]
    gc = scores_of(study).loc["GC"]
    assert np.isnan(gc["vertical_half_width"])
    assert gc["reduction_low"] > 0


def network(**keys):
    return {"observations": [{"kind": "profiles"} | keys]}


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (
            {"system": "drat"},
            "analysis.system is 'drat': there is no such system. Did you mean 'dart'",
        ),
        ({"current": {"horizontal_half_width": 0.2}}, "is 0.2, on a grid with a spacing of 111 km"),
        ({"current": {"horizontal_half_width": 8e5}}, "Give it in km"),
        ({"current": CURRENT | {"vertical_half_width": 200}}, "Give it in ln p"),
        ({"current": CURRENT | {"sampling_error_correction": True}}, "set system: dart"),
        (network(spacing=300_000), "spacing is 300000 km, but the domain is only 1412 km across"),
        ({"members": 11}, "analysis.members is 11, but the ensemble has only 10 members"),
        ({"members": 3}, "analysis.members is 3: it must be greater than or equal to 4"),
        (
            {"current": {"vertical_half_width": 1}},
            "'analysis.current.horizontal_half_width' is required",
        ),
        (network(variables=["T", "Q"]), "analysis.observations.variables has 'Q', which the study"),
        (network(errors={"V": 1}), "analysis.observations.errors has 'V'"),
        (network(levels=[200]), "analysis.observations.levels has 200 hPa, outside the study's"),
        (network(stations="far.csv"), "far.csv are outside the domain"),
        (network(stations="none.csv"), "analysis.observations.stations: Cannot read"),
        (network(stations="far.csv", spacing=100), "give either stations or spacing"),
        (network(spacng=100), "Did you mean 'spacing'"),
        (network(kind="sondes"), "Choose from: 'profiles', 'points', 'radiances'"),
        (
            network(kind="radiances", channels={"variable": "Q", "peak": 500, "width": 1}),
            "channels has 'Q'",
        ),
        (network(levels=list(range(400, 851, 4))), "226 values at each station. The limit is 200"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, trial_study, analysis, message):
    study = trial_study(tmp_path, cycles=1, analysis=analysis)
    (study.folder / "far.csv").write_text("latitude,longitude\n50,120\n")
    result = command("run", study.file)
    assert result.exit_code == 2
    assert message in result.output
    assert not study.output.exists()


def test_files_without_horizontal_coordinates_get_no_trials(tmp_path, trial_study):
    study = trial_study(
        tmp_path,
        cycles=1,
        change=lambda states: states.drop_vars(["lat", "lon"]).rename(lat="y", lon="x"),
    )
    for arguments in (["run", study.file], ["init", study.data(CYCLES[0]), "--system", "dart"]):
        result = command(*arguments)
        assert result.exit_code == 2
        assert "the files have no horizontal coordinates" in result.output
    assert "analysis:" not in command("init", study.data(CYCLES[0])).stdout


@pytest.mark.slow
@pytest.mark.parametrize("ensemble", ["speedy", "era5"])
def test_three_commands_with_nothing_edited(tmp_path, api, ensemble):
    study = StudyFolder(tmp_path, cycles=0, per_member=True)
    if ensemble == "era5":
        grib_library()
        files = [real_file("ensembles/era5-levels-members.grib")]
    else:
        for file in sorted(real_file("ensembles/speedy").glob("*.nc"))[:3]:
            study.deliver(file.stem, xr.load_dataset(file).isel(member=slice(30)))
        files = sorted(tmp_path.glob("data/*/mem*.nc"))
    study.file.write_text(command("init", *files).stdout)
    study.output = tmp_path / "results"

    # ERA5's gain is small, and takes all the usual trials to show.
    ran = study.command("run", program=ENSLOC if ensemble == "era5" else WITH_FEWER_TRIALS)
    assert ran.returncode == 0, ran.stderr
    gc = scores_of(study).loc["GC"]
    assert gc["members"] == {"speedy": 27, "era5": 9}[ensemble]
    raw = scores_of(study).loc["RAW"]
    said = " ".join(ran.stdout.split())
    if ensemble == "speedy":
        assert gc["reduction_low"] > 0
        assert raw["difference_high"] < 0
        assert "cannot tell settings apart" not in said
    else:  # four cycles within 36 hours cannot prove so small a gain, and the run must say so
        assert gc["reduction_percent"] > max(raw["reduction_high"], 0)
        assert "cannot tell settings apart" in said

    to_dart = ("--to", "dart", "--output", tmp_path / "dart")
    exported = study.command("export", *to_dart, program=WITH_FEWER_TRIALS)
    assert exported.returncode == 0, exported.stderr
    assert not (tmp_path / "dart" / "extra_members.nc").exists()
    namelist = (tmp_path / "dart" / "localization.nml").read_text()
    cutoff = float(re.search(r"^ +cutoff += (\S+)", namelist, re.MULTILINE)[1])
    assert 0.5 < 6371 * cutoff / gc["horizontal_half_width"] < 2  # DART's own optimum
    written = re.search(r"As written, it lowers the prior's error by (\S+) ±", exported.stdout)
    advised = scores_of(study).loc[answer_of(study)["advised_method"]]
    assert gc["reduction_low"] < float(written[1]) < advised["reduction_high"]
