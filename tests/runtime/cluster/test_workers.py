import time

import pytest

from ensloc.runtime.cluster.workers import WorkerPool
from ensloc.runtime.settings.run_file import RunFile
from ensloc.study.store.output import StudyOutput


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
