import os
import subprocess

import dask.config
import pytest

from ensloc.core.errors import InputError
from ensloc.runtime.cluster.batch.job import UnknownIdError
from ensloc.runtime.cluster.batch.logs import JobLogs
from ensloc.runtime.cluster.batch.systems import JOB_CLASSES
from ensloc.runtime.cluster.checks import check_cluster
from ensloc.runtime.settings.run_file import RunFile

pytestmark = pytest.mark.filterwarnings("ignore:.*has been renamed:FutureWarning")


def job_of(kind="slurm", **keys):
    return JOB_CLASSES[kind]("tcp://a", "", **{"cores": 2, "memory": "1GB"} | keys)


@pytest.mark.parametrize(
    ("kind", "walltime", "seconds"),
    [
        ("slurm", "30", 1800),
        ("slurm", "2:30", 150),
        ("slurm", "01:02:03", 3723),
        ("slurm", "1-2", 93600),
        ("slurm", "1-0:5", 86700),
        ("slurm", "UNLIMITED", None),
        ("pbs", "90", 90),
        ("pbs", "01:02:03.5", 3723),
        ("lsf", "90", 5400),
        ("lsf", "2:30", 9000),
        ("sge", "1::1", 3601),
        ("sge", "INFINITY", None),
    ],
)
def test_each_system_s_time_formats(kind, walltime, seconds):
    assert JOB_CLASSES[kind].walltime_seconds(walltime) == seconds


@pytest.mark.parametrize(
    ("kind", "directive"),
    [
        ("slurm", "--time=60"),
        ("pbs", "-l place=free,walltime=1:00:00"),
        ("lsf", "-W 1:00"),
        ("sge", "-l h_rt=3600"),
    ],
)
def test_the_lifetime_follows_the_wall_time_that_counts(kind, directive):
    assert job_of(kind).lifetime == 1800 - 180
    assert "--lifetime 3300s" in job_of(kind, job_extra_directives=[directive]).job_script()


@pytest.mark.parametrize("kind", JOB_CLASSES)
def test_the_shell_expands_variables_in_the_local_directory_and_nothing_else(kind):
    folder = "$TMPDIR/a b/$(echo x)/'${USER}\""
    job = job_of(kind, python="printf '%s\\n'", local_directory=folder)
    environment = os.environ | {"TMPDIR": "/t m p", "USER": "me", job.ID_VARIABLE: "7"}
    words = subprocess.check_output(["bash"], input=job.job_script(), env=environment, text=True)
    assert "--local-directory\n/t m p/a b/$(echo x)/'me\"\n" in words
    assert f"--name\n{kind}-7\n--nthreads\n1\n" in words


@pytest.mark.parametrize("is_in_jobqueue_yaml", [False, True])
@pytest.mark.parametrize("as_list", [False, True])
@pytest.mark.parametrize(
    ("key", "former_key", "value"),
    [
        ("job_directives_skip", "header_skip", "--mem="),
        ("worker_extra_args", "extra", "--resources a=1"),
        ("job_extra_directives", "job_extra", "--qos=low"),
        ("job_script_prologue", "env_extra", "module load x"),
    ],
)
def test_a_list_may_be_a_text_and_have_its_former_name(
    key, former_key, value, as_list, is_in_jobqueue_yaml
):
    usual = job_of().job_script()
    wanted = job_of(**{key: [value]}).job_script()
    assert (value in wanted) != (value in usual)
    assert "#SBATCH --cpus-per-task=2" in wanted
    for name in (key, former_key):
        keys = {name: [value] if as_list else value}
        if is_in_jobqueue_yaml:
            with dask.config.set({f"jobqueue.slurm.{name}": keys[name]}):
                assert job_of().job_script() == wanted
        else:
            assert job_of(**keys).job_script() == wanted


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"header-skip": {"a": 1}}, "header_skip must be a text or a list"),
        ({"job_extra_directives": "--array=1-9"}, "job array"),
        ({"kind": "pbs", "job_extra_directives": "-J 1-9"}, "job array"),
        ({"kind": "sge", "resource_spec": "a\nb"}, "several lines"),
    ],
)
def test_keys_that_make_no_job_are_refused(keys, message):
    cluster = {"kind": "slurm", "cores": 1, "memory": "1GB"} | keys
    with pytest.raises(InputError, match=message):
        check_cluster(RunFile(cluster=cluster))


@pytest.mark.parametrize(
    ("kind", "answer", "job_id"),
    [
        ("slurm", "Submitted batch job 12 on cluster far", "12"),
        ("pbs", "12.head-1.site", "12.head-1.site"),
        ("lsf", "Job <12> is submitted to queue <q1>.", "12"),
        ("sge", 'Your job 12 ("a") has been submitted', "12"),
    ],
)
def test_an_id_is_found_among_a_site_s_own_lines(kind, answer, job_id):
    job = job_of(kind)
    banner = "Down on 24.12.2030\n3.5\n80 % of 1200 hours used\n"
    assert job._job_id_from_submit_output(f"{banner}{answer}\n{banner}") == job_id
    for doubtful in (banner, f"{answer}\n{answer.replace('12', '13')}\n"):
        with pytest.raises(UnknownIdError):
            job._job_id_from_submit_output(doubtful)


@pytest.mark.parametrize(
    ("kind", "directive", "written"),
    [
        ("slurm", "--error={}/%x.%6j.err", "ensloc-12abcdef00.{:06}.err"),
        ("slurm", "-o {}/%j/out", "{}/out"),
        ("pbs", "-o {}/", "{}.head.OU"),
        ("lsf", "-oo {}/%J.out", "{}.out"),
        ("sge", "-o {}/$JOB_NAME.o$JOB_ID", "a.o{}"),
    ],
)
def test_a_job_s_log_is_found_where_the_user_sends_it(tmp_path, kind, directive, written):
    for number in (12, 112):
        log = tmp_path / written.format(number)
        log.parent.mkdir(exist_ok=True)
        log.write_text(f"I am {number}")
    logs = JobLogs(job_of(kind, job_extra_directives=directive.format(tmp_path)), tmp_path / "logs")
    assert logs.ending("12") == f"{tmp_path / written.format(12)} ends:\nI am 12"
