"""After any fault, the same run or the next gives the result of a clean one."""

import shlex
import signal
import subprocess

import psutil
import pytest

from ensloc.core.errors import RunError
from support.ensembles import CYCLES, forecast
from support.faults import RESULTS, faulty_commands, with_fault
from support.needs import require
from support.servers import ask, ending, prefect_server
from support.studies import ENSLOC, StudyFolder, wait_until

A, B, C, _ = CYCLES

pytestmark = pytest.mark.slow


def paused(study, process):
    wait_until(lambda: (study.folder / "paused").exists() or process.poll() is not None)
    assert process.poll() is None, study.log.read_text()
    return study.folder / "paused"


def test_sigkill_in_each_stage_and_between_the_renames_that_replace_a_result(new_study, clean):
    """Each run has to recover from the last one's kill, to get as far as its own."""
    study = new_study()
    with faulty_commands() as command:
        for stage, result in RESULTS.items():
            assert command("kill", stage, "run", study.file) == -signal.SIGKILL
            assert not list(study.output.rglob(result))
            if stage not in ("evaluate", "report"):
                assert all("was stopped in" in row.reason for row in study.status().values())
        study.run()
        study.assert_same_result(clean)
        earlier = [attempt["outcome"] for attempt in study.provenance(A)["attempts"]]
        assert earlier == ["unfinished"] * 5 + ["done"]

        ended = command("kill-midway", "correlate", "rerun", study.file, "--cycle", A)
    assert ended == -signal.SIGKILL
    study.data(A).unlink()
    assert "the last run was stopped in correlate" in study.status()[A].reason
    study.run()
    study.assert_same_result(clean)
    outcomes = [attempt["outcome"] for attempt in study.provenance(A)["attempts"]]
    assert outcomes == [*earlier, "unfinished", "done"]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_its_own_server_and_workers_log_verbosely_are_on_loopback_and_die_with_it(tmp_path):
    study = StudyFolder(tmp_path, cycles=1)
    program = with_fault("pause", "diagnose")
    with ending(study.start("run", "--verbose", program=program)) as process:
        paused(study, process)
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        sockets = [socket for member in family for socket in member.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        assert any("server_process" in " ".join(member.cmdline()) for member in family)
        process.kill()
    wait_until(lambda: not any(map(is_alive, family)), 60)
    assert "Task run 'correlate'" in study.log.read_text()
    assert "distributed.scheduler" in study.log.read_text()


def test_two_runs_at_once(new_study, clean):
    study = new_study()
    with ending(study.start("run", program=with_fault("pause", "correlate"))) as first:
        flag = paused(study, first)
        in_flight = [["done", "running"]] * 3
        wait_until(lambda: [row.states[2:4] for row in study.status().values()] == in_flight)
        with ending(study.start("run")) as second:
            wait_until(lambda: "Waiting for another run" in study.log.read_text())
            flag.unlink()
            assert (first.wait(200), second.wait(200)) == (0, 0)
    study.assert_same_result(clean)
    assert [len(study.provenance(cycle)["attempts"]) for cycle in (A, B, C)] == [1, 1, 1]


def test_ctrl_c_ends_every_cycle_in_flight_and_prefect_knows(new_study, clean, api):
    study = new_study(name="stopped")
    with ending(study.start("run", program=with_fault("pause", "interpolate"))) as process:
        flag = paused(study, process)
        process.send_signal(signal.SIGINT)
        flag.unlink()
        assert process.wait(200) == 1
    assert study.log.read_text().strip().endswith("run again to go on.")
    assert all("the last run was stopped in" in row.reason for row in study.status().values())
    assert not list(study.output.rglob("*.ensloc-partial"))
    runs = ask(api, "flow_runs", flow_runs={"name": {"like_": "stopped ·"}})
    assert [run["state_type"] for run in runs] == ["CRASHED"] * 4
    study.run()
    study.assert_same_result(clean)


def test_the_prefect_server_stops_part_way(new_study, clean, tmp_path):
    study = new_study()
    program = with_fault("pause-impatient", "correlate")
    with (
        prefect_server(tmp_path / "prefect") as (server, api),
        ending(study.start("run", program=program, PREFECT_API_URL=api)) as process,
    ):
        flag = paused(study, process)
        server.terminate()
        server.wait(60)
        flag.unlink()
        assert process.wait(200) == 1
    assert f"Cannot use the Prefect server at {api}" in study.log.read_text()
    assert "Traceback" not in study.log.read_text()
    study.run()
    study.assert_same_result(clean)


def test_a_full_disk(new_study, clean):
    private = ["unshare", "--map-root-user", "--mount"]
    require(subprocess.run([*private, "true"]).returncode == 0, "a mount namespace")
    study = new_study(cluster={"workers": 1})  # which sees the same disk
    study.output.mkdir()
    run = shlex.join([*ENSLOC, "run", "study.yaml"])
    # Full in the first cycle, and then only when it comes to the report.
    script = f"""mount -t tmpfs -o size=200k small out
        for size in 3m 50m; do {run}; echo "status $?" >&2; mount -o remount,size=$size out; done
        {run} && cp -a out kept"""
    log = subprocess.run(
        [*private, "sh", "-c", script], cwd=study.folder, capture_output=True, text=True
    )
    assert log.stderr.count("No space left on device") == log.stderr.count("status 1") == 2, (
        log.stderr
    )
    assert "Traceback" not in log.stderr
    (study.folder / "kept").replace(study.output)
    study.assert_same_result(clean)


def damage(path, how):
    if how == "deleted":
        path.unlink()
    else:
        content = path.read_bytes()
        path.write_bytes(bytes(len(content)) if how == "zeroed" else content[: len(content) // 2])


@pytest.mark.parametrize("how", ["deleted", "zeroed", "truncated"])
def test_damaged_stores_are_rebuilt(finished, clean, how):
    study = finished
    cycles = study.output / "cycles"
    damage(cycles / A / "ensemble.zarr/Q/c/0/0/0", how)
    damage(cycles / A / "statistics.zarr/sum_r2/c/0/0/0/0", how)
    damage(cycles / B / "statistics.zarr/zarr.json", how)
    damage(cycles / B / "ensemble.zarr/T/zarr.json", how)
    damage(cycles / C / "diagnosis.zarr/eol_single/c/0/0/0/0", how)
    assert study.status()[A].reason == "statistics.zarr is damaged"
    ran = study.run() if how == "deleted" else study.run_stages()
    assert (ran[A][0], ran[B][0], ran[C]) == ("interpolate", "interpolate", ["diagnose"])
    study.assert_same_result(clean)


def test_damage_that_cannot_be_rebuilt_is_an_error(finished):
    study = finished
    before = study.provenance(A)["result_id"]
    study.data(A).unlink()
    damage(study.output / "cycles" / A / "ensemble.zarr/Q/c/0/0/0", "deleted")
    with pytest.raises(RunError, match=r"ensemble\.zarr is damaged"):
        study.run(rerun=A, stage="correlate")
    assert study.provenance(A)["result_id"] == before


def test_identical_members_leave_nothing_to_correlate(new_study):
    study = new_study(cycles=0)
    same = forecast()
    study.deliver(A, same.isel(member=[0] * 12).assign_coords(member=same["member"]))
    with pytest.raises(ValueError, match="nothing to correlate"):
        study.run_stages()
