"""What ensloc does about Prefect's server, beyond running flows on it."""

import asyncio
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.batch import deaf_address
from support.faults import with_fault
from support.servers import ask


@pytest.mark.parametrize(
    ("method", "path", "most"),
    [("POST", "/api/task_runs/", 1), ("PATCH", "/api/a", 1), ("POST", "/api/task_runs/filter", 3)],
)
def test_its_own_server_takes_writes_in_turn_and_reads_together(method, path, most):
    from ensloc.flows.server_process import WritingInTurn

    inside = []
    counts = []

    async def application(*_):
        inside.append(None)
        await asyncio.sleep(0)
        counts.append(len(inside))
        inside.pop()

    async def three_requests():
        server = WritingInTurn(application)
        await asyncio.gather(*(server({"method": method, "path": path}, 0, 0) for _ in range(3)))

    with ThreadPoolExecutor(1) as thread:  # this one may have an event loop already
        thread.submit(asyncio.run, three_requests()).result()
    assert max(counts) == most


@pytest.mark.slow
def test_a_killed_run_is_marked_as_crashed_by_the_next_and_no_proxy_is_asked(new_study, api):
    study = new_study(cycles=2, name="killed", methods=["SEC"])

    def states():
        runs = ask(api, "flow_runs", flow_runs={"name": {"like_": "killed ·"}})
        return sorted(run["state_type"] for run in runs)

    with deaf_address() as proxy:
        environment = dict.fromkeys(["http_proxy", "HTTP_PROXY", "all_proxy"], f"http://{proxy}")
        environment |= {"no_proxy": "", "NO_PROXY": ""}
        killed = study.command("run", program=with_fault("kill", "correlate"), **environment)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert states() == ["RUNNING"] * 3  # the study's and the cycles'
    time.sleep(2)  # the server records tasks once a second
    study.run()
    assert states() == ["COMPLETED"] * 3 + ["CRASHED"] * 3
    of_killed = {
        "flow_runs": {"name": {"like_": "killed ·"}, "state": {"type": {"any_": ["CRASHED"]}}}
    }
    assert not ask(
        api, "task_runs", **of_killed, task_runs={"state": {"type": {"any_": ["RUNNING"]}}}
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("host", "before", "after"),
    [
        ("localhost", "a.example", "a.example,localhost"),
        ("[::1]", "", "::1"),
        ("127.0.0.1", "*", "*"),
        ("prefect.example", "a.example", "a.example"),
    ],
)
def test_only_loopback_is_exempted_from_the_proxy(monkeypatch, host, before, after):
    from prefect.settings import temporary_settings

    from ensloc.flows.server import prefect_api

    monkeypatch.setenv("no_proxy", before)
    monkeypatch.delenv("NO_PROXY", raising=False)
    with temporary_settings({"api.url": f"http://{host}:4200/api"}), prefect_api():  # calls nothing
        assert os.environ["no_proxy"] == after
