"""The keys under which a case stores its filter's runs. No filter is run."""

from types import SimpleNamespace

import pytest

from ensloc.twin.filter.cycling import InflationChoice
from ensloc.twin.fits.tapers import after_sec
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.settings.user_components import UserComponents
from ensloc.twin.stages.cache import ComputationCache
from ensloc.twin.stages.case import Case, Setup
from ensloc.twin.stages.nature import run_nature
from ensloc.twin.stages.observations import observe
from ensloc.twin.store.runs import RunStore
from support.twins import ExperimentFolder, InProcessWorkers, ToyAtmosphere

ADAPTIVE = InflationChoice("adaptive", 0.6)
FIXED = InflationChoice("fixed", 1.1)
PERIODS = dict.fromkeys(["warm_up", "spin_up", "training", "verification", "reference"], 4)
PERIODS |= {"seeds": 1, "training_seeds": 1, "climate_interval": 1}
RING = {"members": 4, "methods": ["GC"], "reference": {"members": 12}, "periods": PERIODS}
GLOBE = {"observations": {"kind": "radiosondes", "stations": 5, "errors": {"T": 1}}}


@pytest.fixture(scope="module")
def case_of(tmp_path_factory):
    """All cases share one store, as successive versions of an experiment's file do."""
    folder = tmp_path_factory.mktemp("keys")
    cache = ComputationCache(RunStore(folder), InProcessWorkers(), None)

    def make(user=None, stored_request=None, **keys):
        experiment = load_experiment(ExperimentFolder(folder, **RING | keys).file)
        design = Design(experiment, user, stored_request)
        run = SimpleNamespace(design=design, cache=cache)
        nature = observe(run, run_nature(run))
        (scenario,) = design.scenarios
        return Case(design, nature, cache.store, scenario, *experiment.members)

    return make


def run_of(case, candidate=None, inflation=ADAPTIVE, **options):
    """The computation that the case asks for, once it is told that the warm-up is done."""
    recipe = case.filter_runs([Setup(candidate or case.taper(4), inflation)], **options)
    (computation,) = next(recipe)
    if computation.kind == "warm-up":
        (computation,) = recipe.send([SimpleNamespace(id=computation.key)])
    return computation


def assert_all_differ(runs):
    names_by_key = {}
    for name, run in runs.items():
        names_by_key.setdefault(run.key, []).append(name)
    assert [names for names in names_by_key.values() if len(names) > 1] == []


def test_all_that_a_run_depends_on_changes_its_key(case_of):
    case = case_of()
    files = {
        "seed": {"seed": 1},
        "true model": {"model": {"forcing": 9}},
        "forecast model": {"scenarios": {"wrong": {"forcing": 9}}},
        "stations": {"observations": {"every": 2}},
        "errors": {"observations": {"error_variance": 2}},
        "members": {"members": 5},
        "rotation": {"rotation": not case.design.experiment.rotation},
        "members of the warm-up": {"reference": {"members": 14}},
        "taper of the warm-up": {"reference": {"members": 12, "half_width": 9}},
        "first error": {"periods": PERIODS | {"first_error": 0.5}},
        "another first error": {"periods": PERIODS | {"first_error": 0.25}},
        "climate": {"periods": PERIODS | {"climate_interval": 2}},
        # These two keep the nature run's length, so its key cannot stand in for theirs.
        "warm-up": {"periods": PERIODS | {"warm_up": 6, "spin_up": 2}},
        "spin-up": {"periods": PERIODS | {"spin_up": 2, "training": 6}},
    }
    fewer_priors = case_of(periods=PERIODS | {"snapshots": 2})
    runs = {
        "usual": run_of(case),
        "half-width": run_of(case, case.taper(5)),
        "kind of inflation": run_of(case, inflation=InflationChoice("adaptive", FIXED.value)),
        "fixed inflation": run_of(case, inflation=FIXED),
        "period": run_of(case, period=1),
        "priors": run_of(case, keep_priors=True),
        "fewer priors": run_of(fewer_priors, keep_priors=True),
    }
    assert_all_differ(runs | {name: run_of(case_of(**keys)) for name, keys in files.items()})


def test_on_a_globe_the_reach_and_the_vertical_half_width_count_too(case_of):
    user = UserComponents(ToyAtmosphere())
    # The warm-up has the middle half-width, which is the same in both.
    near, far = (
        case_of(user, **GLOBE, widen=False, gc={"half_widths": [1000, 2000, widest]})
        for widest in (3000, 4000)
    )
    runs = {
        "usual": run_of(near, near.taper(2000, 1)),
        "vertical": run_of(near, near.taper(2000, 2)),
        "reach": run_of(far, far.taper(2000, 1)),
    }
    assert_all_differ(runs)


def test_a_key_tells_which_correlations_an_adaptive_inflation_sees(case_of):
    """Version 0.1.0 gave it the corrected ones. To any other run that makes no difference."""
    today = case_of()
    request = today.design.request
    released = case_of(stored_request={"seed": request["seed"], "periods": request["periods"]})
    taper = today.taper(4)
    corrected = taper._replace(parameters=after_sec(taper.parameters["factors"], today.members))

    now, then = run_of(today, corrected), run_of(released, corrected)
    assert now.key != then.key
    assert now.settings == then.settings | {"inflation_sees": "raw correlations"}
    assert "corrects" in now.work.settings.localization
    assert "corrects" not in then.work.settings.localization
    assert run_of(today, corrected, FIXED).key == run_of(released, corrected, FIXED).key
    assert run_of(today).key == run_of(released).key


@pytest.mark.parametrize(
    "keys",
    [
        {"name": "another"},
        {"methods": ["GC", "SEC"]},
        {"gc": {"half_widths": [4, 7]}},
        {"inflation": {"fixed": [1.1, 1.2]}},
        {"scenarios": {"another name": None}},
        {"periods": PERIODS | {"seeds": 2, "training_seeds": 2, "verification": 8}},
    ],
)
def test_what_a_run_does_not_depend_on_leaves_its_key(case_of, keys):
    assert run_of(case_of(**keys)).key == run_of(case_of()).key
