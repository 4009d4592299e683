"""The rules of tuning, on runs whose error is a formula."""

from math import log
from types import SimpleNamespace

import pytest

from ensloc.twin.settings.design import Design
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.settings.ladders import Steps, ladder
from ensloc.twin.settings.user_components import UserComponents
from ensloc.twin.stages.case import Candidate, Case, Setup
from ensloc.twin.stages.remarks import tuning_remarks
from ensloc.twin.stages.training import elf
from ensloc.twin.stages.training.baselines import tuned_taper
from ensloc.twin.stages.training.stage import TrainedMethod, _other_half_widths
from ensloc.twin.stages.training.tuning import tune, with_inflation
from support.twins import ExperimentFolder, ToyAtmosphere

LOST = 100
ANY = Candidate({"half_width": 1}, None)
GLOBE = {"observations": {"kind": "radiosondes", "errors": {"T": 1}}, "methods": ["GC"]}


class FormulaCase:
    """`error(run)` gives each run's cost. One above 50 has diverged, and so has a negative one."""

    scenario = "perfect"
    members = 20
    cost = Case.cost
    training_scores = Case.training_scores

    def __init__(self, design, error):
        self.design = design
        self.error = error
        self.runs = set()

    def taper(self, half_width, vertical=None):
        identity = {"half_width": half_width}
        return Candidate(identity | ({"vertical_half_width": vertical} if vertical else {}), None)

    def filter_runs(self, setups, period=0):
        assert period in self.design.training_periods
        runs = []
        for setup in setups:
            identity = setup.candidate.identity
            run = {
                "width": identity["half_width"],
                "vertical": identity.get("vertical_half_width"),
                "kind": setup.inflation.kind,
                "inflation": setup.inflation.value,
                "period": period,
            }
            self.runs.add(tuple(run.values()))
            runs.append(SimpleNamespace(**run))
        return (yield runs)

    def scores(self, run):
        error = self.error(run)
        return SimpleNamespace(cost=abs(error), has_diverged=not 0 < error < 50)


def follow(recipe):
    try:
        runs = next(recipe)
        while True:
            runs = recipe.send(list(runs))
    except StopIteration as end:
        return end.value


@pytest.fixture
def case_of(tmp_path):
    def make(error, on_a_globe=False, **keys):
        if on_a_globe:
            keys = GLOBE | {"periods": {"training_seeds": 1}} | keys
        user = UserComponents(ToyAtmosphere() if on_a_globe else None)
        experiment = load_experiment(ExperimentFolder(tmp_path, members=20, **keys).file)
        return FormulaCase(Design(experiment, user), error)

    return make


def off(value, best):
    return log(value / best) ** 2


def chosen(setup):
    return (*setup.candidate.identity.values(), setup.inflation.value)


def remarks(case, setup):
    findings = SimpleNamespace(design=case.design, title=lambda label: "20 members")
    return tuning_remarks(findings, [TrainedMethod(case, "GC", setup)])


def test_a_ladder_goes_on_in_rounded_steps_up_to_its_bounds():
    steps = Steps(2, 1.02, 2, origin=1)
    assert ladder([1.2, 1.1], steps).values == (1.025, 1.05, 1.1, 1.2, 1.4, 1.8)
    assert ladder([1, 3], steps).values == (1, 3)
    assert ladder([1.2, 1.1], None).values == (1.1, 1.2)


@pytest.mark.parametrize("best", [(450, 0.38, 0.15), (2000, 1.5, 0.6), (4500, 6, 1.2)])
def test_the_search_finds_an_optimum_beyond_the_lists_with_few_runs(case_of, best):
    def error(run):
        return 1 + sum(map(off, (run.width, run.vertical, run.inflation), best))

    case = case_of(error, on_a_globe=True)
    setup = follow(tuned_taper(case))
    assert chosen(setup) == best
    assert len(case.runs) <= (7 if best[0] == 2000 else 25)  # the grid has over 500 points
    assert 2 * max(width for width, *_ in case.runs) <= case.design.reach
    assert not remarks(case, setup)


def test_the_half_width_is_chosen_again_after_the_inflation_has_moved(case_of):
    def error(run):
        return 1 + off(run.width, 3000 if run.inflation > 1 else 2000) + 2 * off(run.inflation, 1.2)

    case = case_of(error, on_a_globe=True, gc={"vertical_half_widths": 1})
    assert chosen(follow(tuned_taper(case))) == (3000, 1, 1.2)


def test_a_search_that_ends_at_its_bound_says_so(case_of):
    case = case_of(lambda run: 1 / run.width + off(run.inflation, 0.6))
    setup = follow(tuned_taper(case))
    assert chosen(setup) == (140, 0.6)
    (remark,) = remarks(case, setup)
    assert "bound of the search that starts from gc.half_widths (140 for GC with 20" in remark


def test_a_search_stops_where_the_cost_has_levelled_off(case_of):
    def error(run):
        return 1 + 0.0015 * (6 / run.vertical + run.inflation / 0.3) + off(run.width, 2000)

    case = case_of(error, on_a_globe=True, inflation={"adaptive": 0.6})
    assert chosen(follow(tuned_taper(case))) == (2000, 6, 0.6)
    case = case_of(error, on_a_globe=True, gc={"vertical_half_widths": 6})
    assert chosen(follow(tuned_taper(case))) == (2000, 6, 0.3)


@pytest.mark.parametrize(
    ("verify", "expected"), [("all", [670, 2000, 3000]), ("neighbours", [670, 2000]), ("best", [])]
)
def test_which_other_half_widths_are_verified(case_of, verify, expected):
    def error(run):
        return 1 + sum(map(off, (run.width, run.vertical, run.inflation), (1000, 3, 0.6)))

    case = case_of(error, on_a_globe=True, gc={"verify": verify})
    others = follow(_other_half_widths(TrainedMethod(case, "GC", None)))
    assert [chosen(other.setup)[0] for other in others] == expected


@pytest.mark.parametrize(
    ("keys", "widths", "remark_count"),
    [
        ({"gc": {"half_widths": 4}, "inflation": {"adaptive": 0.6}}, {4}, 0),
        ({"gc": {"half_widths": [4, 6]}, "widen": False}, {4, 6}, 1),
    ],
)
def test_a_single_value_is_held_and_so_is_a_list_without_widening(
    case_of, keys, widths, remark_count
):
    case = case_of(lambda run: 1 / run.width + 1 / run.inflation, **keys)
    setup = follow(tuned_taper(case))
    assert {(run[0], run[3]) for run in case.runs} == {(width, 0.6) for width in widths}
    assert len(remarks(case, setup)) == remark_count


def test_each_kind_of_inflation_is_widened_for_any_method(case_of):
    def error(run):
        return 2 if run.kind == "adaptive" else 1 + off(run.inflation - 1, 0.42)

    case = case_of(error, inflation={"fixed": [1.05, 1.1], "adaptive": 0.6})
    assert str(follow(with_inflation(case, ANY)).inflation) == "fixed 1.42"


def test_one_inflation_takes_no_run(case_of):
    case = case_of(None, inflation={"fixed": 1.1})
    assert follow(with_inflation(case, ANY)).inflation.value == 1.1
    assert not case.runs


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([LOST, 1, 1.04, 2], 1.3),  # just short of divergence
        ([LOST, 1, 1.06, 2], 1.2),  # the stronger one costs too much
        ([1.02, 1, 1.04, 2], 1.2),  # the weaker one is sound
    ],
)
def test_the_next_stronger_inflation_is_taken_only_near_divergence(case_of, errors, expected):
    by_inflation = dict(zip([1.1, 1.2, 1.3, 1.4], errors, strict=True))
    case = case_of(lambda run: by_inflation[run.inflation], inflation={"fixed": [*by_inflation]})
    assert follow(with_inflation(case, ANY)).inflation.value == expected


def test_an_inflation_that_diverges_on_another_period_gives_way_to_a_stronger_one(case_of):
    def error(run):
        return LOST if run.period == 4 and run.inflation < 1.3 else run.inflation**2

    case = case_of(error, inflation={"fixed": [1.1, 1.2]})
    assert follow(with_inflation(case, ANY)).inflation.value == 1.32


def test_a_localization_that_diverges_once_loses_whatever_its_cost(case_of):
    def error(run):
        return {1: 2, 2: -1 if run.period == 6 else 1}[run.width]

    case = case_of(error, widen=False)
    assert chosen(follow(tune(case, [case.taper(2), case.taper(1)]))) == (1, 0.6)


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([2, 1.04, 1, LOST], 4),
        ([2, 1.06, 1, LOST], 6),
        ([2, 1.04, 1, 1.5], 6),
        ([2, 1.5, -1, LOST], 4),
    ],
)
def test_the_half_width_keeps_away_from_divergence(case_of, errors, expected):
    by_width = dict(zip([3, 4, 6, 8], errors, strict=True))
    keys = {"gc": {"half_widths": [*by_width]}, "inflation": {"fixed": 1.1}}
    case = case_of(lambda run: by_width[run.width], **keys)
    assert chosen(follow(tuned_taper(case))) == (expected, 1.1)


@pytest.mark.parametrize(("with_more_inflation", "expected"), [(1.02, 6), (1.06, 4)])
def test_the_narrower_half_width_must_beat_the_wider_at_its_own_inflation(
    case_of, with_more_inflation, expected
):
    errors = {4: [1.04, 2], 6: [1, 2], 8: [LOST, with_more_inflation]}
    keys = {"gc": {"half_widths": [*errors]}, "inflation": {"fixed": [1.1, 1.2]}, "widen": False}
    case = case_of(lambda run: errors[run.width][run.inflation > 1.1], **keys)
    assert chosen(follow(tuned_taper(case))) == (expected, 1.1)


def test_a_half_width_does_not_lose_by_an_inflation_that_was_lucky_once(case_of):
    def error(run):
        by_width = 1 + off(run.width, 6) / 10
        if run.width == 6 and run.inflation == 1.1:
            return 0.9 if run.period == 0 else 1.2
        return by_width + off(run.inflation - 1, 0.2)

    case = case_of(error, gc={"half_widths": [4, 6, 8]}, inflation={"fixed": [1.1, 1.2]})
    assert chosen(follow(tuned_taper(case))) == (6, 1.2)


def test_a_search_among_runs_that_are_all_lost_ends_soon(case_of):
    case = case_of(lambda run: LOST, on_a_globe=True)
    setup = follow(tuned_taper(case))
    assert len(case.runs) <= 8
    assert not remarks(case, setup)


def test_the_rings_elf_chooses_its_iteration_on_periods_that_it_was_not_fitted_to(case_of):
    def error(run):  # the "width" counts the iterations, and the third is overfitted
        by_iteration = {None: 9, 1: 3, 2: 2, 3: 2.1}
        return 0.1 if (run.width, run.period) == (3, 0) else by_iteration[run.width]

    def run_with_priors(setup: Setup):
        yield []
        return setup.candidate.identity["half_width"] or 0

    def fitted(name, iteration, fit):
        yield []
        factors = SimpleNamespace(max=lambda: 1)
        return Candidate({"half_width": iteration + 1}, {"factors": factors})

    case = case_of(error, elf_iterations=3, widen=False)
    case.run_with_priors = run_with_priors
    case.fitted = fitted
    assert chosen(follow(elf.from_priors(case, None))) == (2, 0.6)
