import json
import re
from collections import defaultdict

import numpy as np
import pytest
from typer.testing import CliRunner

import ensloc
from ensloc.cli import app
from ensloc.cli.experiment_summary import print_experiment
from ensloc.methods.taper_shapes import gaspari_cohn
from ensloc.twin.models.lorenz96 import Lorenz96
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.stages.cache import ComputationCache
from ensloc.twin.stages.training.tuning import training_score
from ensloc.twin.store.output import ExperimentOutput
from support.reports import assert_reads_well, open_report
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
    "widen": False,
    "gc": {"half_widths": [3, 6]},
    "reference": {"members": 40},
    "periods": SHORT,
}


@pytest.fixture(scope="module")
def default_methods(tmp_path_factory):
    """A finished experiment that names no methods."""
    experiment = ExperimentFolder(tmp_path_factory.mktemp("ring"), **SMALL)
    experiment.set(
        name="<script>alert(1)</script>",
        model={"size": 24},
        observations={"width": 3},
        members=[6, 12],
        inflation={"fixed": 1.15, "adaptive": 0.6},
        generations=1,
        elf_iterations=2,
    )
    experiment.run_stages()
    return experiment


@pytest.mark.slow
@pytest.mark.xdist_group("ring")
def test_every_localization_halves_the_error_of_a_free_run(default_methods):
    scores = default_methods.table()
    assert len(scores) == 13 * 2
    localized = scores.drop(["FREE", "NONE"]).xs(12, level="members")
    assert (localized["rmse"] < scores.loc["FREE", "rmse"].min() / 2).all()
    assert not localized["diverged"].any()
    default_methods.assert_that_analyses_improve()


@pytest.mark.slow
@pytest.mark.xdist_group("ring")
def test_optimized_is_no_worse_than_gc_in_training(default_methods):
    cache = ComputationCache(ExperimentOutput(default_methods.output).runs, None, None)
    for members in (6, 12):
        chosen = {
            method.name: training_score(method.case, method.setup)
            for method in default_methods.trained
            if method.is_chosen and method.case.members == members
        }
        optimized, gc = cache.follow("Stored runs", [chosen["OPTIMIZED"], chosen["GC"]])
        assert optimized <= gc


@pytest.mark.slow
@pytest.mark.xdist_group("ring")
def test_every_method_is_tuned_alike_and_verified_on_other_data(default_methods):
    verification_keys = set(default_methods.table("scores_by_run")["run"])
    verification = []
    training = []
    for run in default_methods.records("filter"):
        if run["id"] in verification_keys:
            verification.append(run["key"])
        elif run["key"]["members"] < SMALL["reference"]["members"]:
            training.append(run["key"])
    verifying_observations = {run["observations"] for run in verification}
    assert len(verifying_observations) == 2
    assert verifying_observations.isdisjoint(run["observations"] for run in training)

    inflations = defaultdict(set)
    for run in training:
        if "factors" not in run["localization"]:  # the search of OPTIMIZED keeps GC's inflation
            candidate = json.dumps([run["members"], run["localization"]])
            inflations[candidate].add(str(run["inflation"]))
    assert {len(tried) for tried in inflations.values()} == {2}


@pytest.mark.slow
@pytest.mark.xdist_group("ring")
def test_the_applied_localization_of_gc_is_its_taper(default_methods):
    applied = default_methods.applied("GC").sel(members=12)
    half_width = default_methods.table().loc[("GC", 12), "half_width"]
    taper = gaspari_cohn(applied["separation"].to_numpy(), half_width)
    np.testing.assert_allclose(applied, taper, atol=1e-6)


@pytest.mark.slow
@pytest.mark.xdist_group("ring")
def test_the_report_has_every_figure(default_methods, page):
    open_report(page, default_methods.output)
    counts = {
        name: page.locator(f"#{name} .js-plotly-plot").count()
        for name in ("sizes", "widths", "functions", "iterations", "prediction")
    }
    assert counts == {"sizes": 1, "widths": 2, "functions": 11, "iterations": 2, "prediction": 2}
    assert "by analysis error" in page.inner_text("#prediction-answer")
    assert "<script>" in page.inner_text(".study")
    assert_reads_well(page)


@pytest.mark.slow
@pytest.mark.xdist_group("ring")
def test_the_report_opens_with_the_first_case(default_methods, page, tmp_path):
    page.goto((default_methods.output / "report.html").as_uri())
    scores = default_methods.table().xs(6, level="members").sort_values("rmse")
    gains = 100 * (1 - scores["rmse"] / scores["rmse"]["GC"])
    assert page.inner_text("h1").startswith("With 6 members")
    names = page.locator("#leaders dfn").all_inner_texts()
    assert names[:4] == list(scores.index[:4])
    rival = next(name for name in names if name != "GC" and not scores["diverged"][name])
    row = page.locator("#leaders tr").nth(names.index(rival))
    assert f"{gains[rival]:z.1f}".replace("-", "−") in row.inner_text()

    (tmp_path / "pasted.yaml").write_text(page.text_content("#setting"))
    pasted = load_experiment(tmp_path / "pasted.yaml")
    assert pasted.gc.half_widths == (scores["half_width"]["GC"],)
    assert list(map(str, pasted.inflation.choices)) == [scores["inflation"]["GC"]]


@pytest.mark.slow
@pytest.mark.xdist_group("ring")
def test_the_terminal_has_the_leaders_and_the_rest_on_request(default_methods, capsys):
    output = ExperimentOutput(default_methods.output)
    print_experiment(output, details=False)
    brief = capsys.readouterr().out
    print_experiment(output, details=True)
    in_full = capsys.readouterr().out
    assert brief.split("\n")[1] == output.record().answers[0]
    assert "--details" in brief
    assert len(re.findall(r"(?m)^ +(6|12)  ", brief)) == 2 * 5
    assert len(re.findall(r"(?m)^ +(6|12)  ", in_full)) == len(default_methods.table())


@pytest.mark.slow
def test_tuned_gc_reaches_the_benchmark(tmp_path):
    keys = {
        "members": [7, 20],
        "methods": "GC",
        "gc": {"half_widths": [8, 11], "verify": "best"},
        "reference": {"members": 40},
    }
    periods = {"reference": 4, "seeds": 4, "training": 500, "training_seeds": 3}
    experiment = ExperimentFolder(tmp_path, preset="sakov2008", seed=0, periods=periods, **keys)
    experiment.run_stages()
    assert (experiment.table().loc["GC", "rmse"] <= [0.25, 0.21]).all()
    experiment.assert_that_analyses_improve()


@pytest.mark.slow
def test_with_averages_of_17_points_an_estimate_beats_gc_and_lost_runs_count(tmp_path):
    keys = {
        "members": 10,
        "methods": ["NONE", "CER"],
        "gc": {"half_widths": [4, 22], "verify": "best"},
        "widen": False,
        "reference": {"members": 60},
    }
    periods = {"training": 300, "verification": 300, "reference": 4, "seeds": 6}
    experiment = ExperimentFolder(
        tmp_path, preset="anderson-integral", seed=0, periods=periods, **keys
    )
    record = experiment.run_stages()
    scores = experiment.table()
    assert scores.loc[("CER", 10), "difference_high"] < 0
    assert "CER beats tuned GC" in record.answers[0]
    assert scores.loc[("NONE", 10), ["diverged", "runs"]].tolist() == [6, 6]
    assert scores.loc[("NONE", 10), "rmse"] > 3.6
    experiment.assert_that_analyses_improve()


def test_only_what_is_new_or_lost_is_run(tmp_path):
    experiment = ExperimentFolder(tmp_path, **SMALL, methods=["GC"])
    first = experiment.run_stages()
    scores = experiment.table().drop(columns="result_id")
    assert first.computed == len(first.runs)
    assert experiment.run_stages().computed == 0
    next(experiment.output.glob("runs/observations-*.npz")).write_bytes(b"cut short")
    assert experiment.run_stages().computed == 1
    assert experiment.table().drop(columns="result_id").equals(scores)
    experiment.set(methods=["GC", "SEC"])
    assert experiment.run_stages().computed == 3  # a run for each seed, and its correlation error
    experiment.assert_that_analyses_improve()


def test_any_method_that_is_fitted_to_sums_is_cycled(tmp_path):
    methods = ["EOL", "SINGLE", "SEC+SINGLE"]
    experiment = ExperimentFolder(tmp_path, **SMALL, methods=methods)
    experiment.run_stages()
    rmse = experiment.table().droplevel("members")["rmse"]
    assert rmse["EOL"] == rmse["SINGLE"]
    experiment.assert_that_analyses_improve()
    fits = {fit["key"]["method"]: fit["id"] for fit in experiment.records("fit")}
    assert set(fits) == {"SINGLE", "SEC+SINGLE"}

    def applied_and_fitted(method):
        fitted = np.load(experiment.output / f"runs/{fits[method]}.npz")["factors"]
        return experiment.applied(method).to_numpy().ravel(), fitted.ravel()

    np.testing.assert_allclose(*applied_and_fitted("SINGLE"), atol=1e-5)
    # SEC comes first, and shrinks the weak correlations of distant points.
    applied, fitted = applied_and_fitted("SEC+SINGLE")
    assert 0 < applied[:10].sum() < 0.8 * fitted[:10].sum()


def flow_run_of(api, experiment):
    """The flow run that wrote the experiment's results, and its flow."""
    flow_run_id = json.loads((experiment.output / "provenance.json").read_text())["flow_run_id"]
    by_id = {"id": {"any_": [flow_run_id]}}
    (flow_run,) = ask(api, "flow_runs", flow_runs=by_id)
    (flow,) = ask(api, "flows", flow_runs=by_id)
    return flow_run, flow


def by_command(experiment):
    arguments = ["experiment", str(experiment.file), "--output", str(experiment.output), "-v"]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    return result.output


def by_function(experiment):
    ensloc.run_experiment(experiment.file, experiment.output)


def by_entry_point(experiment):
    from ensloc.flows.experiment import experiment_flow

    experiment_flow(str(experiment.file), str(experiment.output))


@pytest.mark.slow
@pytest.mark.parametrize("start", [by_command, by_function, by_entry_point])
def test_each_way_to_start_makes_one_design_and_runs_the_same_flow(
    tmp_path, api, shared_cluster, monkeypatch, start
):
    designs = []
    make_design = Design.__init__

    def counting(design, *arguments):
        designs.append(design)
        make_design(design, *arguments)

    monkeypatch.setattr(Design, "__init__", counting)
    experiment = ExperimentFolder(tmp_path, **SMALL, methods=["GC"], cluster=shared_cluster)
    experiment.set(name="ring")
    start(experiment)

    assert len(designs) == 1
    flow_run, flow = flow_run_of(api, experiment)
    assert flow["name"] == "ensloc-experiment"
    assert flow_run["name"] == "ring · experiment"
    assert flow_run["state_type"] == "COMPLETED"
    parameters = {"experiment": str(experiment.file), "output": str(experiment.output)}
    assert flow_run["parameters"] == parameters | {"full": False}
    record = experiment.records("filter")[0]
    assert record["flow_run_id"] == flow_run["id"]
    assert record["workers"][0]["host"]
    experiment.assert_that_analyses_improve()
    assert "Nothing is out of date" in by_command(experiment)


@pytest.mark.slow
def test_a_users_components_reach_the_flow_and_match_the_built_in_ones(
    tmp_path, api, shared_cluster
):
    experiment = ExperimentFolder(tmp_path, **SMALL, methods=["GC"], cluster=shared_cluster)
    experiment.run_stages()
    built_in = experiment.table().loc[("GC", 8)]

    class UsersModel:
        grid = ensloc.Ring(40)

        def start(self, random):
            return Lorenz96().start(random)

        def forecast(self, states):
            return Lorenz96().forecast(states)

    class UsersOperator:
        stations = np.arange(40)
        error_variances = (1.0,)

        def observe(self, states):
            return states

    def taper(pairs):
        return gaspari_cohn(pairs.distance, built_in["half_width"])

    scores = ensloc.run_experiment(
        experiment.file,
        experiment.output,
        model=UsersModel(),
        operator=UsersOperator(),
        localizations={"=mine": taper},
    )
    assert set(scores["method"]) == {"GC", "'=mine"}
    np.testing.assert_allclose(scores["rmse"], built_in["rmse"], rtol=1e-6)
    experiment.assert_that_analyses_improve()


def test_a_sparse_network_has_maps_of_its_own_and_a_lost_reference_is_told(tmp_path):
    keys = {"observations": {"every": 2}, "members": 4, "methods": ["MAP-VECTOR"]}
    experiment = ExperimentFolder(tmp_path, **SMALL | keys)
    assert "A reference run diverged" not in " ".join(experiment.run_stages().warnings)
    (fit,) = experiment.records("fit")
    assert np.load(experiment.output / f"runs/{fit['id']}.npz")["factors"].shape == (1, 2 * 40, 5)
    experiment.assert_that_analyses_improve()
    experiment.set(reference={"members": 8})
    assert "A reference run diverged" in experiment.run_stages().warnings[-1]
