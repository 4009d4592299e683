"""What ensloc does about Prefect's server, beyond running flows on it."""

import os
import signal

import pytest

from support.batch import deaf_address
from support.faults import with_fault
from support.servers import ask

pytestmark = pytest.mark.slow


def test_a_killed_run_is_marked_as_crashed_by_the_next_and_no_proxy_is_asked(new_study, api):
    study = new_study(cycles=1, name="killed")

    def states():
        runs = ask(api, "flow_runs", flow_runs={"name": {"like_": "killed ·"}})
        return sorted(run["state_type"] for run in runs)

    with deaf_address() as proxy:
        environment = dict.fromkeys(["http_proxy", "HTTP_PROXY", "all_proxy"], f"http://{proxy}")
        environment |= {"no_proxy": "", "NO_PROXY": "", "PREFECT_CLIENT_MAX_RETRIES": "2"}
        killed = study.command("run", program=with_fault("kill", "correlate"), **environment)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert states() == ["RUNNING", "RUNNING"]  # the study's and the cycle's
    study.run()
    assert states() == ["COMPLETED", "COMPLETED", "CRASHED", "CRASHED"]
    of_killed = {
        "flow_runs": {"name": {"like_": "killed ·"}, "state": {"type": {"any_": ["CRASHED"]}}}
    }
    assert not ask(
        api, "task_runs", **of_killed, task_runs={"state": {"type": {"any_": ["RUNNING"]}}}
    )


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
