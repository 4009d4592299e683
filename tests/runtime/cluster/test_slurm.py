"""Against a real SLURM, with real jobs."""

import json
import signal
import subprocess
from functools import partial
from pathlib import Path

import psutil
import pytest

from ensloc.flows.study import study_flow
from ensloc.runtime.cluster.timing import Timing
from support.batch import BRISK
from support.batch import slurm_jobs as jobs
from support.ensembles import CYCLES
from support.faults import with_fault
from support.needs import private_slurm
from support.servers import ending
from support.studies import wait_until
from support.twins import ExperimentFolder

# One at a time, since they share its queue.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("slurm")]

SLURM = {"kind": "slurm", "jobs": 2, "cores": 1, "memory": "2GB"}
NEVER_STARTS = SLURM | {"job_extra_directives": ["--begin=now+1hour"]}


@pytest.fixture(autouse=True)
def _leaves_no_job():
    private_slurm()
    yield
    wait_until(lambda: not jobs(), 30)


def job_ids(study, cycle, names=("interpolate", "correlate")):
    stages = study.provenance(cycle)["stages"]
    return {worker["slurm_job_id"] for name in names for worker in stages[name]["workers"]}


def test_the_result_of_a_local_run_with_tls_and_awkward_paths(new_study, clean, tmp_path):
    nasty = "a b 'c' \"d\" $(touch oops) `touch oops` %j"
    keys = {"job_name": nasty, "local_directory": str(tmp_path / f"scratch {nasty}")}
    study = new_study(nasty, name=nasty, cluster=SLURM | keys)
    (tmp_path / "jobqueue.yaml").write_text("jobqueue: {slurm: {walltime: '00:07:00'}}")
    program = with_fault("pause", "correlate")
    with ending(
        study.start("run", program=program, DASK_CONFIG=str(tmp_path / "jobqueue.yaml"))
    ) as run:
        wait_until((study.folder / "paused").exists)
        started = jobs()
        queue = subprocess.check_output(["squeue", "-h", "-o", "%l %j"], text=True)
        assert queue.count(f"7:00 {nasty}-") == 2
        workers = [
            p
            for p in psutil.process_iter(["cmdline"])
            if f"slurm-{started[0]}" in (p.info["cmdline"] or [])
        ]
        assert workers[0].cmdline()[3].startswith("tls://127.0.0.1:")
        family = [psutil.Process(run.pid), workers[0], *workers[0].children(True)]
        sockets = [socket for member in family for socket in member.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        (key,) = study.output.rglob("key.pem")
        assert key.stat().st_mode & 0o077 == 0
        (study.folder / "paused").unlink()
        assert run.wait(200) == 0, study.log.read_text()
    study.assert_same_result(clean)
    used = set().union(*(job_ids(study, cycle) for cycle in CYCLES[:3]))
    assert used
    assert used <= set(started)  # one cluster served all cycles
    assert {log.stem for log in (study.output / "slurm-logs").iterdir()} == set(started)
    assert not [*tmp_path.rglob("oops"), *Path.cwd().glob("oops")]
    assert min(job_ids(study, CYCLES[0])) in study.invoke("provenance", "--cycle", CYCLES[0]).stdout


def test_jobs_that_are_cancelled_or_near_their_wall_time_are_replaced(new_study, clean):
    study = new_study(cluster=SLURM | {"walltime": "00:01:00"})
    lost = []

    def await_replacements(gone):
        lost.extend(gone)
        wait_until(lambda: not set(gone) & set(jobs("pending,running,completing")))
        wait_until(lambda: len(jobs()) == 2)

    with ending(study.start("run", program=with_fault("pause", "interpolate"))) as run:
        wait_until((study.folder / "paused").exists)
        for count in (2, 1):
            cancelled = jobs()[:count]
            subprocess.run(["scancel", *cancelled], check=True)
            await_replacements(cancelled)
        retiring = min(jobs(), key=int)
        await_replacements([retiring])
        assert retiring in jobs("completed")
        (study.folder / "paused").unlink()
        assert run.wait(200) == 0, study.log.read_text()
    study.assert_same_result(clean)
    for job in lost:
        assert study.log.read_text().count(f"job {job} has ended; submitting another") == 1
    for cycle in CYCLES[:3]:
        assert not job_ids(study, cycle, ["correlate"]) & set(lost)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"queue": "nowhere"}, "invalid partition specified: nowhere"),
        (
            NEVER_STARTS | {"queue_timeout": "4s"},
            "No worker came within 4s (SLURM jobs: 2 pending",
        ),
        ({"python": "/no/python"}, "/no/python: No such file or directory"),
    ],
)
def test_a_run_that_gets_no_workers_fails_and_says_why(new_study, monkeypatch, keys, message):
    monkeypatch.setattr(
        "ensloc.runtime.cluster.workers.Timing", partial(Timing, **BRISK, silence=1)
    )
    done = new_study(cluster=SLURM | keys).invoke("run")
    assert done.exit_code == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert ("Waiting for workers" in done.stderr) or "queue_timeout" not in keys


@pytest.mark.parametrize("ending_signal", [signal.SIGINT, signal.SIGTERM])
def test_no_job_outlives_a_stopped_run(new_study, ending_signal):
    study = new_study(cluster=NEVER_STARTS)
    with ending(study.start("run")) as run:
        wait_until(lambda: len(jobs()) == 2)
        run.send_signal(ending_signal)
        assert run.wait(60) == 1
    assert not jobs()
    assert study.log.read_text().strip().endswith("run again to go on.")


def test_verbose_shows_the_job_script(new_study):
    done = new_study(cycles=1, cluster=SLURM | {"queue": "nowhere"}).command("run", "--verbose")
    assert "\nsbatch --parsable --job-name=ensloc-" in done.stderr
    assert done.stderr.count("\n#SBATCH -p nowhere\n") == 1


def test_the_next_run_cancels_the_jobs_of_a_killed_one_and_no_others(new_study, shared_cluster):
    study = new_study(cycles=1, methods=["SEC"], cluster=NEVER_STARTS)
    bystander = ["sbatch", "--parsable", "--hold", "--job-name=ensloc", "--wrap=true"]
    other = subprocess.check_output(bystander, text=True).strip()
    with ending(study.start("run")) as run:
        wait_until(lambda: len(jobs()) == 3)
        run.kill()
    study.set(cluster=shared_cluster)
    study.run()
    assert jobs() == [other]
    subprocess.run(["scancel", other], check=True)


def test_a_tick_with_nothing_new_asks_slurm_for_nothing(finished, monkeypatch):
    study = finished
    before = json.dumps(study.provenance())
    study.set(cluster=SLURM)
    monkeypatch.delattr("ensloc.runtime.cluster.batch.commands.subprocess")
    study_flow(str(study.file), scheduled=True)
    assert json.dumps(study.provenance()) == before


def test_an_experiment_runs_on_slurm_as_it_does_here(tmp_path, shared_cluster):
    periods = {"warm_up": 20, "training": 40, "verification": 40, "reference": 4, "seeds": 2}
    keys = {"methods": ["GC"], "gc": {"half_widths": 4}, "reference": {"members": 40}}
    here, there = (
        ExperimentFolder(tmp_path / name, **keys, periods=periods, cluster=cluster)
        for name, cluster in (("here", shared_cluster), ("there", SLURM | {"jobs": 1}))
    )
    here.run_stages()
    here.assert_that_analyses_improve()
    there.run_stages()
    assert there.table()["rmse"].tolist() == pytest.approx(here.table()["rmse"].tolist())
    assert all(run["workers"][0]["slurm_job_id"] for run in there.records("filter"))
