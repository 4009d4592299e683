from functools import partial

import numpy as np
import pytest

from ensloc.core.algorithms import ALGORITHMS
from ensloc.twin.stages.cache import ComputationCache
from ensloc.twin.stages.computation import Computation, ComputationResult, compute
from ensloc.twin.stages.recipe import record_of, together
from ensloc.twin.store.runs import RunStore
from support.twins import InProcessWorkers


class RecordingPool:
    """Computes in this process, and notes which numbers each round was asked to halve."""

    def __init__(self):
        self.rounds = []

    def map(self, label, function, computations):
        self.rounds.append([computation.settings["number"] for computation in computations])
        return map(function, computations)


def halving(number):
    work = partial(ComputationResult, values={"half": number // 2})
    return Computation("halving", {"number": number}, work)


def halvings_to_one(number):
    steps = 0
    while number > 1:
        record = yield from record_of(halving(number))
        number = record.values["half"]
        steps += 1
    return steps


def test_recipes_share_rounds_and_computations(tmp_path):
    pool = RecordingPool()
    cache = ComputationCache(RunStore(tmp_path), pool, None)
    assert cache.follow("Halving", map(halvings_to_one, [16, 1, 9, 16])) == [4, 0, 3, 4]
    assert pool.rounds == [[16, 9], [8, 4], [2]]
    assert cache.computed == 5


def test_what_is_stored_is_not_computed_again(tmp_path):
    store = RunStore(tmp_path)
    compute(halving(4), store, None)
    pool = RecordingPool()
    cache = ComputationCache(store, pool, None)
    assert cache.follow("Halving", [halvings_to_one(8)]) == [3]
    assert pool.rounds == [[8], [2]]
    assert len(cache.records) == 3


def test_recipes_that_go_together_share_rounds_and_keep_their_order(tmp_path):
    pool = RecordingPool()
    cache = ComputationCache(RunStore(tmp_path), pool, None)
    inner = together([halvings_to_one(1), halvings_to_one(6)])
    outer = together([halvings_to_one(16), inner, together([])])
    assert cache.follow("Halving", [outer]) == [[4, [0, 2], []]]
    assert pool.rounds == [[16, 6], [8, 3], [4], [2]]


def test_a_key_changes_with_all_that_the_result_depends_on_and_nothing_else(monkeypatch):
    def key(kind="filter", **settings):
        return Computation(kind, settings, ComputationResult).key

    usual = key(a=1, b={"c": 2})
    assert key(b={"c": 2}, a=1) == usual
    others = [key("fit", a=1, b={"c": 2}), key(a=1, b={"c": 2.5}), key(a=1)]
    monkeypatch.setitem(ALGORITHMS, "experiment", ALGORITHMS["experiment"] + 1)
    assert len({usual, *others, key(a=1, b={"c": 2})}) == 5


@pytest.mark.parametrize("ending", ["json", "npz", "prior_0000003.npz"])
@pytest.mark.parametrize("damage", [lambda file: file.unlink(), lambda file: file.write_text("{")])
def test_a_result_with_a_lost_or_cut_file_is_computed_again(tmp_path, ending, damage):
    work = partial(ComputationResult, arrays={"x": np.ones(4)}, priors={3: np.ones((2, 4))})
    computation = Computation("filter", {}, work)
    store = RunStore(tmp_path)
    compute(computation, store, None)
    damage(tmp_path / f"{computation.key}.{ending}")
    cache = ComputationCache(store, InProcessWorkers(), None)
    (record,) = cache.follow("Again", [record_of(computation)])
    assert cache.computed == 1
    assert store.arrays(record.id)["x"].tolist() == [1] * 4
    assert [cycle for cycle, _ in store.priors(record)] == [3]


def test_the_priors_are_counted_over_all_their_files(tmp_path):
    store = RunStore(tmp_path)
    record = compute(halving(4), store, None)
    assert store.count_priors(record) == 0
    ensemble = np.ones((2, 4))
    files = store.add_priors(record.id, {3: ensemble, 5: ensemble})
    files += store.add_priors(record.id, {7: ensemble})
    assert store.count_priors(store.finish(record, {}, files)) == 3


def test_a_failure_keeps_what_was_finished_and_stores_nothing_of_its_own(tmp_path):
    store = RunStore(tmp_path)
    failing = Computation("failing", {}, lambda: 1 / 0)
    cache = ComputationCache(store, InProcessWorkers(), None)
    with pytest.raises(ZeroDivisionError):
        cache.follow("Halving", map(record_of, [halving(8), failing]))
    assert store.record(halving(8).key).values == {"half": 4}
    assert store.record(failing.key) is None
