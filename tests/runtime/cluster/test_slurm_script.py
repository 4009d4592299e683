import os
import subprocess

import pytest

from ensloc.runtime.cluster.slurm_script import WorkerJob, walltime_seconds


@pytest.mark.parametrize(
    ("walltime", "seconds"),
    [
        (30, 1800),
        ("2:30", 150),
        ("01:02:03", 3723),
        ("1-2", 93600),
        ("1-0:5", 86700),
        ("UNLIMITED", None),
    ],
)
def test_slurms_time_formats(walltime, seconds):
    assert walltime_seconds(walltime) == seconds


def test_the_shell_expands_variables_in_the_local_directory_and_nothing_else():
    folder = "$TMPDIR/a b/$(echo x)/'${USER}\""
    job = WorkerJob(
        "tcp://a", "", cores=2, memory="1GB", python="printf '%s\\n'", local_directory=folder
    )
    environment = os.environ | {"TMPDIR": "/t m p", "USER": "me", "SLURM_JOB_ID": "7"}
    words = subprocess.check_output(["bash"], input=job.job_script(), env=environment, text=True)
    assert "--local-directory\n/t m p/a b/$(echo x)/'me\"\n" in words
    assert "--name\nslurm-7\n--nthreads\n1\n" in words
