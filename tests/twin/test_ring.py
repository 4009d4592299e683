import json

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import ensloc
from ensloc.cli import app
from ensloc.methods.taper_shapes import gaspari_cohn
from ensloc.twin.models.lorenz96 import Lorenz96
from support.servers import ask
from support.twins import ExperimentFolder

SHORT = {
    "warm_up": 60,
    "spin_up": 20,
    "training": 80,
    "verification": 80,
    "reference": 40,
    "seeds": 2,
    "training_seeds": 2,
    "climate_interval": 5,
}
SMALL = {
    "members": 8,
    "gc": {"half_widths": [3, 6]},
    "reference": {"members": 40},
    "periods": SHORT,
}


@pytest.fixture(scope="module")
def every_method(tmp_path_factory, shared_cluster):
    keys = {
        "model": {"size": 24},
        "observations": {"width": 3},
        "generations": 1,
        "elf_iterations": 2,
    }
    experiment = ExperimentFolder(
        tmp_path_factory.mktemp("ring"), **SMALL, **keys, cluster=shared_cluster
    )
    experiment.set(
        name="<script>alert(1)</script>",
        members=[6, 12],
        inflation={"fixed": 1.15, "adaptive": 0.6},
    )
    experiment.record = experiment.run_stages()
    return experiment


def test_every_method_is_tuned_alike_and_verified_on_other_data(every_method):
    scores, runs = every_method.table(), every_method.records("filter")
    assert len(scores) == 13 * 2
    assert (
        (scores.drop(["FREE", "NONE"])["rmse"] < scores.loc["FREE", "rmse"].min() / 2)
        .xs(12, level="members")
        .all()
    )
    assert (scores["rmse"] <= scores["prior_rmse"] + 0.3).all()
    verified = set(every_method.table("scores_by_run")["run"])
    verifying = {run["key"]["observations"] for run in runs if run["id"] in verified}
    training = [
        run["key"] for run in runs if run["id"] not in verified and run["key"]["members"] < 40
    ]
    assert len(verifying) == 2
    assert verifying.isdisjoint(key["observations"] for key in training)
    tried = {}
    for key in training:
        if "factors" not in key["localization"]:  # the search of OPTIMIZED keeps GC's
            tried.setdefault(json.dumps([key["members"], key["localization"]]), set()).add(
                str(key["inflation"])
            )
    assert {len(each) for each in tried.values()} == {2}


def test_the_applied_localization_of_gc_is_its_taper(every_method):
    applied = xr.load_dataset(every_method.output / "localization.nc")["localization"]
    own = applied.sel(method_name="GC", scenario="perfect", members=12)
    half_width = every_method.table().loc[("GC", 12), "half_width"]
    np.testing.assert_allclose(
        own, gaspari_cohn(own["separation"].to_numpy(), half_width), atol=1e-6
    )


def test_the_report_has_every_figure(every_method, page):
    page.goto((every_method.output / "report.html").as_uri())
    counts = {
        name: page.locator(f"#{name} .js-plotly-plot").count()
        for name in ("sizes", "widths", "functions", "iterations", "prediction")
    }
    assert counts == {"sizes": 1, "widths": 2, "functions": 11, "iterations": 2, "prediction": 2}
    assert "by analysis error" in page.inner_text("#prediction-answer")
    assert "<script>" in page.inner_text(".study")


def test_tuned_gc_reaches_the_benchmark(tmp_path, shared_cluster):
    keys = {
        "members": [7, 20],
        "methods": "GC",
        "gc": {"half_widths": [8, 15]},
        "reference": {"members": 40},
    }
    periods = {"reference": 4, "seeds": 3}
    experiment = ExperimentFolder(
        tmp_path, preset="sakov2008", periods=periods, cluster=shared_cluster, **keys
    )
    experiment.run_stages()
    assert (experiment.table().loc["GC", "rmse"] <= [0.25, 0.21]).all()


def test_with_averages_of_17_points_an_estimate_beats_gc_and_lost_runs_count(
    tmp_path, shared_cluster
):
    keys = {
        "members": 10,
        "methods": ["NONE", "CER"],
        "gc": {"half_widths": [4, 22]},
        "reference": {"members": 60},
    }
    periods = {"training": 300, "verification": 300, "reference": 4, "seeds": 4}
    experiment = ExperimentFolder(
        tmp_path, preset="anderson-integral", periods=periods, cluster=shared_cluster, **keys
    )
    record = experiment.run_stages()
    scores = experiment.table()
    assert scores.loc[("CER", 10), "difference_high"] < 0
    assert "CER beats tuned GC" in record.answers[0]
    assert scores.loc[("NONE", 10), ["diverged", "runs"]].tolist() == [4, 4]
    assert scores.loc[("NONE", 10), "rmse"] > 3.6


def test_only_what_is_new_or_lost_is_run(tmp_path, shared_cluster):
    experiment = ExperimentFolder(tmp_path, **SMALL, methods=["GC"], cluster=shared_cluster)
    first, scores = experiment.run_stages(), experiment.table().drop(columns="result_id")
    assert first.computed == len(first.runs)
    assert experiment.run_stages().computed == 0
    next(experiment.output.glob("runs/observations-*.npz")).write_bytes(b"cut short")
    assert experiment.run_stages().computed == 1
    assert experiment.table().drop(columns="result_id").equals(scores)
    experiment.set(methods=["GC", "SEC"])
    assert experiment.run_stages().computed == 3  # a run for each seed, and its correlation error


def test_the_command_and_own_parts_from_python_run_the_flow(tmp_path, api, shared_cluster):
    experiment = ExperimentFolder(
        tmp_path, **SMALL, name="ring", methods=["GC"], cluster=shared_cluster
    )
    arguments = ["experiment", str(experiment.file), "--output", str(experiment.output), "-v"]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    record = experiment.records("filter")[0]
    (flow_run,) = ask(api, "flow_runs", flow_runs={"id": {"any_": [record["flow_run_id"]]}})
    assert (flow_run["name"], flow_run["state_type"]) == ("ring · experiment", "COMPLETED")
    assert record["workers"][0]["host"]
    assert "Nothing is out of date" in CliRunner().invoke(app, arguments).output
    built_in = experiment.table().loc[("GC", 8)]

    class OwnModel:
        grid = ensloc.Ring(40)

        def start(self, random):
            return Lorenz96().start(random)

        def forecast(self, states):
            return Lorenz96().forecast(states)

    class OwnOperator:
        stations, error_variances = np.arange(40), (1.0,)

        def observe(self, states):
            return states

    own = {"=mine": lambda pairs: gaspari_cohn(pairs.distance, built_in["half_width"])}
    scores = ensloc.run_experiment(
        experiment.file,
        experiment.output,
        model=OwnModel(),
        operator=OwnOperator(),
        localizations=own,
    )
    assert dict(zip(scores["method"], scores["rmse"], strict=True)) == pytest.approx(
        dict.fromkeys(["GC", "'=mine"], built_in["rmse"])
    )


def test_a_sparse_network_has_maps_of_its_own_and_a_lost_reference_is_told(
    tmp_path, shared_cluster
):
    keys = {"observations": {"every": 2}, "members": 4, "methods": ["MAP-VECTOR"]}
    experiment = ExperimentFolder(tmp_path, **SMALL | keys, cluster=shared_cluster)
    assert "A reference run diverged" not in " ".join(experiment.run_stages().warnings)
    (fit,) = experiment.records("fit")
    assert np.load(experiment.output / f"runs/{fit['id']}.npz")["factors"].shape == (1, 2 * 40, 5)
    experiment.set(reference={"members": 8})
    assert "A reference run diverged" in experiment.run_stages().warnings[-1]
