"""One bad cycle must not spoil the plan for the others."""

import shutil

import pytest

from ensloc.study.planning.split import split_cycles
from ensloc.study.planning.study import plan_study
from ensloc.study.settings import load_study
from support.ensembles import CYCLES, forecast
from support.studies import StudyFolder

A, B, C, D = CYCLES


def first_member(study, change):
    study.deliver(A, change(forecast(A).sel(member=[1])))


def three_members(study):
    shutil.rmtree(study.data(A))
    study.deliver(A, forecast(A, members=3))


def unreadable_without_a_cycle_in_the_path(study):
    study.set(input={"path": "data/*/mem{member}.nc"})
    (study.data(A) / "mem005.nc").write_text("no")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: first_member(s, lambda d: d.assign(t=d["t"].assign_attrs(units="degC"))),
        lambda s: first_member(s, lambda d: d.drop_vars("q")),
        lambda s: shutil.copy(s.data(A) / "mem001.nc", s.data(A) / "mem1.nc"),
        three_members,
        unreadable_without_a_cycle_in_the_path,
    ],
)
def test_a_bad_first_cycle(tmp_path, spoil):
    study = StudyFolder(tmp_path, per_member=True)
    spoil(study)
    plan = plan_study(load_study(study.file))
    assert [cycle.cycle for cycle in plan.work] == [B, C]
    assert len(plan.errors) == 1
    assert (list(plan.state.variables), plan.state.members) == (["T", "Q"], 12)


@pytest.mark.parametrize(
    ("count", "verify", "expected"),
    [(1, 2, [0]), (2, None, [1]), (9, None, [8]), (10, None, [8, 9]), (3, ("0", "2"), [0, 2])],
)
def test_which_cycles_verify(count, verify, expected):
    cycles = list(map(str, range(count)))
    training, verification = split_cycles(cycles, verify)
    assert verification == list(map(str, expected))
    assert training == ([cycle for cycle in cycles if cycle not in verification] or cycles)
