from functools import partial

from ensloc.twin.stages.cache import ComputationCache
from ensloc.twin.stages.computation import Computation, ComputationResult, compute
from ensloc.twin.stages.recipe import record_of
from ensloc.twin.store.runs import RunStore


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
