import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ensloc.runtime.cluster import workers
from ensloc.runtime.cluster.connection import ClusterError
from ensloc.runtime.cluster.workers import WorkerPool
from ensloc.runtime.settings.run_file import RunFile
from ensloc.study.store.output import StudyOutput
from support.studies import wait_until


@pytest.fixture
def pool(tmp_path, shared_cluster):
    pool = WorkerPool(RunFile(cluster=shared_cluster), StudyOutput(tmp_path))
    yield pool
    pool.stop()


def test_a_result_arrives_that_takes_longer_to_fetch_than_the_cluster_goes_untended(pool):
    class SlowToSend:
        def __reduce__(self):
            time.sleep(1.5)
            return str, ("arrived",)

    assert list(pool.map("Sending", lambda _: SlowToSend(), [0])) == ["arrived"]


def test_a_task_s_own_timeout_is_its_error(pool):
    def time_out(_):
        raise TimeoutError("of the task")

    with pytest.raises(TimeoutError, match="of the task"):
        list(pool.map("Waiting", time_out, [0]))


def count_starts(monkeypatch):
    starts = []
    really_start = workers.running_cluster

    def start(*arguments):
        starts.append(threading.current_thread())
        time.sleep(0.1)  # while the other threads arrive
        return really_start(*arguments)

    monkeypatch.setattr(workers, "running_cluster", start)
    return starts


def test_threads_share_one_cluster_and_one_thread_s_failure_is_its_own(pool, monkeypatch):
    starts = count_starts(monkeypatch)

    def divide_by(divisor):
        capacity = pool.capacity("Dividing")
        return capacity, list(pool.map("Dividing", lambda number: number / divisor, range(12)))

    with ThreadPoolExecutor(5) as threads:
        failing, *others = [threads.submit(divide_by, divisor) for divisor in range(5)]
    assert isinstance(failing.exception(), ZeroDivisionError)
    for divisor, other in enumerate(others, start=1):
        assert other.result() == (pool.capacity(""), [number / divisor for number in range(12)])
    assert len(starts) == 1


def test_a_cluster_that_fails_to_start_is_not_started_by_each_thread(tmp_path, monkeypatch):
    starts = count_starts(monkeypatch)
    cluster = {"kind": "scheduler", "scheduler_file": str(tmp_path / "absent.json")}
    pool = WorkerPool(RunFile(cluster=cluster), StudyOutput(tmp_path))
    with ThreadPoolExecutor(3) as threads:
        attempts = [threads.submit(pool.capacity, "Asking") for _ in range(3)]
    assert all("no Dask scheduler file" in str(attempt.exception()) for attempt in attempts)
    assert len(starts) == 1


def test_stopping_frees_a_thread_that_waits(pool, tmp_path):
    started = tmp_path / "started"

    def work(_):
        started.touch()
        while started.exists():
            time.sleep(0.05)

    with ThreadPoolExecutor(1) as threads:
        waiting = threads.submit(list, pool.map("Working", work, [0]))
        wait_until(started.exists)
        pool.stop()
        try:
            assert isinstance(waiting.exception(60), ClusterError)
        finally:
            started.unlink()
