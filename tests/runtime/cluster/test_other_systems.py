"""SGE for real, and PBS and LSF against a stand-in. As a script, this takes KIND and FOLDER."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from ensloc.runtime.cluster.batch.queue import job_name
from ensloc.runtime.cluster.batch.systems import JOB_CLASSES
from ensloc.study.store.output import StudyOutput
from support.batch import ONE_WORKER, Site, WatchedPool
from support.needs import REPOSITORY, require
from support.studies import wait_until

pytestmark = pytest.mark.slow


def lose_a_job_and_go_on(kind, folder):
    system = JOB_CLASSES[kind]
    name = job_name(kind, "1 odd/name*", StudyOutput(folder))

    def live():
        return [job.id for job in system.list_jobs(name, "") if job.phase != "ended"]

    assert not live()
    with WatchedPool(folder, ONE_WORKER | {"kind": kind, "job_name": "1 odd/name*"}) as run:
        (first,) = set(run.start().result(200))
        assert live() == [first]
        subprocess.run([system.cancel_command, first], check=True)
        wait_until(lambda: first not in live(), 60)
        (second,) = set(run.start().result(200))
        assert live() == [second]
    wait_until(lambda: not live(), 60)
    assert sum("has ended; submitting another" in note for note in run.notes) == 1
    logs = [log.read_text() for log in (folder / "job-logs").iterdir()]
    assert len(logs) == 2
    assert all("Registered to" in log for log in logs)
    assert not (folder / ".ensloc-jobs").exists()


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    site = Site(tmp_path, monkeypatch)
    program = [sys.executable, "-IS", f"{REPOSITORY}/tests/support/stand_in.py", str(tmp_path)]
    for command in (*JOB_CLASSES["pbs"].PROGRAMS, *JOB_CLASSES["lsf"].PROGRAMS):
        site.wrap(command, f'exec {shlex.join(program)} {command} "$@"')
    return site


@pytest.mark.parametrize("kind", ["pbs", "lsf"])
def test_a_lost_job_is_replaced_by_a_stand_in(stand_in, tmp_path, kind):
    lose_a_job_and_go_on(kind, tmp_path / "out put")


@pytest.mark.parametrize(("kind", "command"), [("pbs", "qsub"), ("lsf", "bsub")])
def test_a_refusal_is_passed_on(stand_in, tmp_path, kind, command):
    stand_in.wrap(command, "echo 'No such queue' >&2; exit 255")
    with WatchedPool(tmp_path / "out", ONE_WORKER | {"kind": kind, "jobs": 3}) as run:
        run.start()
        assert f"{command} failed: No such queue" in run.failure()
    assert stand_in.calls(command) == 1


def test_a_lost_job_is_replaced_by_a_real_grid_engine(tmp_path):
    private = subprocess.run(["unshare", "--net", "--uts", "--mount", "true"])
    require(private.returncode == 0, "root, for a private network")
    script = [sys.executable, __file__, "sge", tmp_path / "out put"]
    done = subprocess.run(
        [REPOSITORY / "infra/sge/with-sge", *script],
        env=os.environ | {"PYTHONPATH": str(REPOSITORY / "tests")},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr[-3000:]


if __name__ == "__main__":
    lose_a_job_and_go_on(sys.argv[1], Path(sys.argv[2]))
