import cloudpickle
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.runtime.progress import ProgressUpdate, listening
from ensloc.study.run import open_run
from ensloc.study.settings import load_study
from ensloc.twin.store.output import ExperimentOutput
from support import twins
from support.models import run_stages
from support.needs import atmosphere_model
from support.reports import assert_reads_well, open_report
from support.twins import ExperimentFolder, ToyAtmosphere

cloudpickle.register_pickle_by_value(twins)  # the workers cannot import the tests

TOY = {
    "observations": {"kind": "radiosondes", "stations": 90, "errors": {"T": 1, "U": 1}},
    "members": 12,
    "widen": False,
    "gc": {"half_widths": 3000, "vertical_half_widths": 0.5},
    "reference": {"members": 24},
    "elf_iterations": 2,
    "periods": {
        "warm_up": 12,
        "spin_up": 0,
        "training": 4,
        "verification": 4,
        "reference": 4,
        "seeds": 1,
        "training_seeds": 1,
        "climate_interval": 5,
    },
}


@pytest.mark.slow
def test_a_stopped_run_goes_on_from_its_last_cycle(tmp_path):
    whole = ExperimentFolder(tmp_path / "a", **TOY, methods=["CER"])
    stopped = ExperimentFolder(tmp_path / "b", **TOY, methods=["CER"])
    whole.run_stages(model=ToyAtmosphere())

    def stop(event):
        if event == ProgressUpdate("run", "Training, cycle", 2, 4):
            raise KeyboardInterrupt

    with listening(stop), pytest.raises(KeyboardInterrupt):
        stopped.run_stages(model=ToyAtmosphere())
    stopped.run_stages(model=ToyAtmosphere())
    assert sorted(run["resumed_at"] for run in stopped.records("filter")) == [[], [], [14], [14]]
    expected = whole.table().drop(columns="result_id")
    pd.testing.assert_frame_equal(stopped.table().drop(columns="result_id"), expected)
    assert not list(stopped.output.glob("runs/*checkpoint*"))
    stopped.assert_that_analyses_improve()


@pytest.mark.slow
def test_a_vertical_method_after_sec_is_cycled_within_the_horizontal_taper(tmp_path):
    experiment = ExperimentFolder(tmp_path, **TOY, methods=["SEC+GC"])
    experiment.run_stages(model=ToyAtmosphere())
    # A variable at an observation's own level has a vertical factor of 1.
    taper = experiment.applied("GC").isel(members=0, kind=0, field=0)
    after_sec = experiment.applied("SEC+GC").isel(members=0, kind=0, field=0)
    assert after_sec[0] == pytest.approx(1, abs=0.02)
    assert 0 < after_sec[1:].sum() < 0.9 * taper[1:].sum()
    experiment.assert_that_analyses_improve()


def test_a_factor_that_is_alike_for_all_variables_reaches_each_of_them(tmp_path):
    experiment = ExperimentFolder(tmp_path, **TOY, methods=["DWD"])
    experiment.run_stages(model=ToyAtmosphere())
    applied = experiment.applied("DWD").sel(distance=0).to_numpy().reshape(2, 4, 2, 4)
    t_on_t = applied[:1, :, :1]
    np.testing.assert_allclose(applied, np.broadcast_to(t_on_t, applied.shape), atol=1e-4)
    experiment.assert_that_analyses_improve()


@pytest.mark.slow
def test_the_loop_from_an_experiment_to_a_study_and_back(tmp_path, shared_cluster, page):
    methods = ["FREE", "ELF-INFLATING", "EOL", "M15", "MAP-VECTOR", "SEC", "CER"]
    experiment = ExperimentFolder(tmp_path, **TOY, methods=methods, write_priors=True)
    experiment.run_stages(model=ToyAtmosphere())
    study = experiment.output / "priors" / "study.yaml"
    study.write_text(f"{study.read_text()}cluster: {shared_cluster}\nmethods: [SINGLE, SEC+GC]\n")
    findings = run_stages(study, with_report=True)
    assert len(findings.results) == 4

    results = {"output": "out/priors/results"}
    experiment.set(
        studies={
            "MINE": results,
            "THEIR-ELF": results | {"method": "elf"},
            "BOTH": results | {"method": "SEC+GC"},
        }
    )
    experiment.run_stages(model=ToyAtmosphere())
    assert ExperimentOutput(experiment.output).record()
    with open_run(load_study(study)) as run:
        assert not run.plan.work
    scores = experiment.table().droplevel("members")["rmse"]
    assert len(scores) == 11
    assert (scores.drop("FREE") < scores["FREE"] / 2).all(), scores
    experiment.assert_that_analyses_improve()
    applied = experiment.applied("MINE").sel(distance=0).squeeze()
    fitted = findings.localization["localization"].sel(method_name="SINGLE")
    fitted = fitted.sortby(["ref_level", "level"])
    np.testing.assert_allclose(applied, fitted.to_numpy().reshape(8, 8), atol=1e-4)
    regions = experiment.table("scores_by_variable", ["variable", "region"]).index.unique()
    assert len(regions) == 2 * 4

    next(experiment.output.glob("priors/data/truth_*")).unlink()
    assert ExperimentOutput(experiment.output).record() is None

    open_report(page, experiment.output)
    assert page.locator("#between .js-plotly-plot").count() == 2
    assert "Tropics" in page.inner_text("#by-region-0")
    assert_reads_well(page, own_words=["MINE", "THEIR-ELF", "BOTH", "PS"])
    experiment.set(studies={"MINE": results | {"method": "LEARNED"}})
    with pytest.raises(
        InputError, match=r"studies\.MINE\.method is LEARNED.*Choose from: .*SINGLE"
    ):
        experiment.run_stages(model=ToyAtmosphere())


def test_a_globes_search_goes_beyond_its_lists_from_one_warm_up(tmp_path):
    keys = {"widen": True, "gc": {"half_widths": [300, 450], "verify": "best"}, "methods": ["GC"]}
    keys["periods"] = TOY["periods"] | {"warm_up": 4, "first_error": 0.1}
    experiment = ExperimentFolder(tmp_path, **TOY | keys)
    experiment.run_stages(model=ToyAtmosphere())
    runs = [run["key"] for run in experiment.records("filter")]
    assert len({run["localization"]["vertical_half_width"] for run in runs}) > 1
    assert len({str(run["inflation"]) for run in runs}) > 1
    assert len({run["reach"] for run in runs}) == 1
    assert len(experiment.records("warm-up")) == 2  # one for each period
    assert len(experiment.table("scores_by_half_width")) == 1
    experiment.assert_that_analyses_improve()


def test_runs_that_blow_up_are_counted_and_not_fatal(tmp_path):
    keys = {"inflation": {"fixed": 1e6}, "methods": ["ELF", "M15"], "write_priors": True}
    experiment = ExperimentFolder(tmp_path, **TOY, **keys)
    warnings = " ".join(experiment.run_stages(model=ToyAtmosphere()).warnings)
    assert "ELF does not localize" in warnings
    assert "No priors are written" in warnings
    assert experiment.table()["diverged"].tolist() == [1, 1, 1]


@pytest.mark.slow
def test_a_few_cycles_of_the_real_model(tmp_path, shared_cluster):
    atmosphere_model()
    periods = {
        "warm_up": 0,
        "first_error": 1,
        "seeds": 1,
        "spin_up": 0,
        "training": 4,
        "verification": 4,
        "climate_interval": 1,
        "snapshots": 1,
    }
    keys = {
        "members": 6,
        "methods": ["FREE"],
        "scenarios": {},
        "gc": {"half_widths": 1500, "vertical_half_widths": 1.5},
        "inflation": {"adaptive": 0.6},
        "write_priors": True,
    }
    experiment = ExperimentFolder(
        tmp_path,
        preset="radiances",
        seed=0,
        model={"spin_up_days": 2},
        periods=periods,
        cluster=shared_cluster,
        **keys,
    )
    experiment.run_stages()
    errors = experiment.table("scores_by_variable", ["variable", "region", "method"])["rmse"]
    assert errors["T", "globe", "GC"] < 0.7 * errors["T", "globe", "FREE"]
    experiment.assert_that_analyses_improve()
    assert experiment.records("filter")[0]["versions"]["jcm"].startswith("3.")

    truth = xr.load_dataset(next(experiment.output.glob("priors/data/truth_*.nc")))
    tibet = truth["PS"].sel(latitude=33, longitude=88, method="nearest")
    pacific = truth["PS"].sel(latitude=33, longitude=200, method="nearest")
    assert tibet < 700 < 980 < pacific
    lowest = truth["Q"].isel(level=-1).mean("longitude")
    assert lowest.sel(latitude=0, method="nearest") > 3 * lowest.isel(latitude=0) >= 0
    study = experiment.output / "priors" / "study.yaml"
    study.write_text(f"{study.read_text()}cluster: {shared_cluster}\nmethods: [SINGLE]\n")
    run_stages(study)
    elf = xr.load_dataset(study.parent / "results" / "elf.nc")
    assert elf["horizontal"].sel(observed="T", variable="T").notnull().all()
