"""Cycles side by side."""

import json
import signal
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from ensloc.runtime.cluster.connection import ClusterError
from ensloc.runtime.progress import Note, ProgressUpdate, announce, listening
from ensloc.study.backlog import Backlog
from ensloc.study.planning import at_once, disk
from ensloc.study.planning.study import plan_study
from ensloc.study.run import open_run
from ensloc.study.settings import load_study
from ensloc.study.stage_names import Stage
from ensloc.study.stages.order import run_cycle, run_stage
from ensloc.study.stages.work import StageWork
from support.ensembles import CYCLES, forecast
from support.observed_fields import ObservationFolder
from support.studies import wait_until

A, B, C, _ = CYCLES


class StandInPool:
    """Each cycle hands it one task, and waits until the test lets the tasks go."""

    def __init__(self, enough_tasks):
        self.enough_tasks = enough_tasks
        self.waiting = []
        self.go = threading.Event()

    @property
    def maps_under_way(self):
        return len(self.waiting)

    def is_short_of_tasks(self):
        return len(self.waiting) < self.enough_tasks

    def stop(self):
        self.go.set()


def stand_ins(count):
    names = [f"201601{day + 1:02}T0000" for day in range(count)]
    return [SimpleNamespace(plan=SimpleNamespace(cycle=name)) for name in names]


@pytest.mark.parametrize(
    ("enough_tasks", "most", "expected"), [(99, 1, [1]), (99, 9, [9]), (9, 99, range(9, 13))]
)
def test_cycles_begin_until_the_workers_have_enough_or_the_limit_is_met(
    monkeypatch, enough_tasks, most, expected
):
    pool = StandInPool(enough_tasks)
    cycles = stand_ins(20)
    in_flight = []
    really_collect = Backlog._collect_results

    def collect(backlog):
        wait_until(lambda: pool.go.is_set() or len(pool.waiting) == len(backlog._in_flight))
        if not (pool.go.is_set() or backlog._has_room()):
            in_flight.extend(sorted(pool.waiting))
            pool.go.set()
        really_collect(backlog)

    def runner(work):
        pool.waiting.append(work.plan.cycle)
        assert pool.go.wait(60)
        pool.waiting.remove(work.plan.cycle)
        return work.plan.cycle

    monkeypatch.setattr(Backlog, "_collect_results", collect)
    names = [work.plan.cycle for work in cycles]
    assert Backlog(cycles, pool, most).compute(runner) == names
    assert len(in_flight) in expected
    assert in_flight == names[: len(in_flight)]


def test_few_tasks_go_first_by_their_stage_and_many_by_their_cycles_age(new_study):
    priorities = {}

    def map_with_workers(label, function, items, priority):
        priorities[label, len(items)] = priority
        yield from ()

    pool = SimpleNamespace(threads=16, map_with_workers=map_with_workers)
    with open_run(load_study(new_study(cycles=2).file)) as run:
        older, newer = (run.work_on(cycle, -index) for index, cycle in enumerate(run.plan.work))

    def priority(work, stage, tasks):
        stage_work = StageWork(replace(work, workers=pool), stage, lineage=None)
        list(stage_work.map(abs, range(tasks)))
        return priorities[stage_work.label, tasks]

    assert (
        priority(newer, Stage.INTERPOLATE, tasks=15)
        > priority(older, Stage.CORRELATE, tasks=15)
        > priority(older, Stage.CORRELATE, tasks=16)
        > priority(newer, Stage.INTERPOLATE, tasks=16)
    )


def test_the_bar_of_steps_follows_the_oldest_cycle_and_all_else_is_heard():
    together = threading.Barrier(2, timeout=60)
    heard = []

    def runner(work):
        day = work.plan.cycle[7]
        together.wait()
        announce(ProgressUpdate("step", f"2016-01-0{day} 00:00 ingest"))
        announce(ProgressUpdate("step", f"Waiting {day}"))
        announce(Note(f"Note {day}"))
        together.wait()

    with listening(heard.append):
        Backlog(stand_ins(2), StandInPool(9), 2).compute(runner)
    updates = [event for event in heard if isinstance(event, ProgressUpdate)]
    steps = {update.label for update in updates if update.scope == "step"}
    assert steps == {"2016-01-01 00:00 ingest", "Waiting 1", "Waiting 2"}
    assert {Note("Note 1"), Note("Note 2")} <= set(heard)
    assert [update.done for update in updates if update.scope == "run"] == [0, 1, 2]


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def press_ctrl_c_again_and_again():
    for _ in range(3):
        press_ctrl_c()
        time.sleep(0.3)


def lose_the_cluster():
    raise ClusterError("No worker came.")


@pytest.mark.parametrize(
    ("end", "error", "outcome"),
    [
        (press_ctrl_c, KeyboardInterrupt, "unfinished"),
        (press_ctrl_c_again_and_again, KeyboardInterrupt, "unfinished"),
        (lose_the_cluster, ClusterError, "failed"),
    ],
)
def test_the_end_of_a_run_leaves_the_other_cycles_unfinished(new_study, end, error, outcome):
    study = new_study()
    together = threading.Barrier(3, timeout=60)

    def stage_runner(work):
        together.wait()
        if work.cycle == B:
            end()
        wait_until(lambda: work.has_run_ended, 60)
        return run_stage(work)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(error), open_run(load_study(study.file)) as run:
            run.compute_cycles(lambda work: run_cycle(work, stage_runner))
    finally:
        signal.signal(signal.SIGINT, before)
    assert not [thread for thread in threading.enumerate() if "ensloc-cycle" in thread.name]
    attempts = sorted(study.output.glob("cycles/*/attempts/*.json"))
    outcomes = [json.loads(file.read_text())["outcome"] for file in attempts]
    assert outcomes == ["unfinished", outcome, "unfinished"]


def test_memory_disk_and_the_study_limit_how_many_are_in_flight(new_study, monkeypatch):
    study = new_study(cycles=0, keep_ensemble=False)
    for cycle in (A, B, C):
        study.deliver(cycle, forecast(cycle, shape=(50, 50)))  # an ensemble of 1 MB

    def most(free=1e9, memory=1e11, **keys):
        study.set(**keys)
        monkeypatch.setattr(disk, "_free_bytes", lambda _: free)
        monkeypatch.setattr(at_once, "MEMORY_LIMIT", memory)
        plan = plan_study(load_study(study.file))
        disk.check_space(plan)
        return at_once.most_cycles_at_once(plan)

    assert [most(), most(free=5e6), most(free=1.5e6), most(memory=5e8)] == [3, 2, 1, 2]
    assert most(free=3.5e6, keep_ensemble=True) == 3  # since all are written in any case
    assert most(cycles_at_once=2) == 2


def test_cycles_of_observations_run_side_by_side_too(tmp_path, shared_cluster):
    study = ObservationFolder(tmp_path, cycles=2, cluster=shared_cluster)
    together = threading.Barrier(2, timeout=60)

    def runner(work):
        together.wait()
        return run_cycle(work)

    with open_run(load_study(study.file)) as run:
        assert len(run.after(run.compute_cycles(runner)).plan.results()) == 2
