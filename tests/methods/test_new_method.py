"""A fixed-factor method is one new file and one line in the registry."""

import re
import signal

import cloudpickle
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ensloc
from ensloc.export.formats import FORMATS
from ensloc.methods import registry
from support import new_method, twins
from support.exports import FinishedStudy, printed_score
from support.twins import ExperimentFolder, ToyAtmosphere

pytestmark = pytest.mark.xdist_group("new method")

# The workers are other processes, which can import neither of these, and have the usual registry.
cloudpickle.register_pickle_by_value(new_method)
cloudpickle.register_pickle_by_value(twins)


@pytest.fixture(scope="module", autouse=True)
def _registry_line():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "METHODS", [*registry.METHODS, new_method.ROOT])
        patch.setattr(signal, "signal", lambda *_: None)  # the command would take them over
        yield


@pytest.fixture(scope="module")
def study(tmp_path_factory, shared_cluster):
    return FinishedStudy(
        tmp_path_factory.mktemp("new method"),
        cluster=shared_cluster,
        sampling={"size": 10},
        methods=["EOL", "root"],
    )


def periods(cycles):
    return {
        "warm_up": 20,
        "spin_up": cycles // 4,
        "training": cycles,
        "verification": cycles,
        "reference": cycles,
        "seeds": 1,
        "training_seeds": 1,
        "climate_interval": 5,
    }


def test_a_study_scores_it(study):
    expected = np.sqrt(study.factor("SINGLE"))
    assert_allclose(study.factor("ROOT"), expected)
    scores = study.scores()
    assert scores.index.tolist() == ["SINGLE", "ROOT"]
    assert scores["description"]["ROOT"] == new_method.ROOT.description
    assert_allclose(scores["reduction_percent"]["ROOT"], study.reduction(expected), atol=0.01)
    assert ensloc.load_method(study.output, "root").name == "ROOT"
    assert ensloc.load_method(study.output, "eol").name == "SINGLE"


@pytest.mark.parametrize("to", FORMATS)
def test_every_format_exports_it(study, tmp_path, to):
    options = ["--horizontal-length", 100] if FORMATS[to].horizontal else []
    said = study.export(to, tmp_path / "root", "--method", "ROOT", *options)
    in_full = study.scores()["reduction_percent"]["ROOT"]
    assert_allclose(printed_score(said, "for ROOT in full"), in_full, atol=0.051)
    reductions = [float(number) for number in re.findall(r"(-?[\d.]+) %", said)]
    assert len(reductions) > 1  # also of what the format keeps of it
    assert min(reductions) > 0
    assert any(
        "ROOT" in file.read_text("latin-1") for file in tmp_path.rglob("*") if file.is_file()
    )


def test_the_whole_matrix_is_its_factor(study, tmp_path):
    study.export("netcdf", tmp_path / "root.nc", "--method", "ROOT")
    stored = study.localization().sel(method_name="ROOT", drop=True)
    exported = xr.load_dataset(tmp_path / "root.nc")["localization"]
    assert_allclose(exported.sel(level=stored["level"], ref_level=stored["ref_level"]), stored)


def test_an_experiment_cycles_it_on_a_ring(tmp_path, shared_cluster):
    experiment = ExperimentFolder(
        tmp_path,
        methods=["FREE", "NONE", "EOL", "ROOT"],
        members=10,
        gc={"half_widths": 4},
        reference={"members": 60},
        periods=periods(120),
        cluster=shared_cluster,
    )
    experiment.run_stages()
    rmse = experiment.table(index=["method"])["rmse"]
    assert rmse["ROOT"] < rmse["FREE"] / 2
    assert rmse["ROOT"] not in (rmse["NONE"], rmse["EOL"], rmse["GC"])
    experiment.assert_that_analyses_improve()


@pytest.mark.slow
def test_an_experiment_cycles_it_on_a_globe(tmp_path, shared_cluster):
    experiment = ExperimentFolder(
        tmp_path,
        methods=["FREE", "EOL", "ROOT"],
        observations={"kind": "radiosondes", "stations": 90, "errors": {"T": 1, "U": 1}},
        members=12,
        gc={"half_widths": 3000, "vertical_half_widths": 0.5},
        reference={"members": 24},
        periods=periods(4),
        cluster=shared_cluster,
    )
    experiment.run_stages(model=ToyAtmosphere())
    rmse = experiment.table(index=["method"])["rmse"]
    assert rmse["ROOT"] < rmse["FREE"]
    assert rmse["ROOT"] not in (rmse["EOL"], rmse["GC"])
    experiment.assert_that_analyses_improve()
