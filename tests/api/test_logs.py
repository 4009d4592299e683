"""What Prefect and Dask print when a program calls ensloc."""

import logging
import subprocess
import sys

import dask.config
import pytest
from prefect.logging.handlers import PrefectConsoleHandler
from prefect.settings import temporary_settings

from ensloc.flows.console import quiet_console
from ensloc.runtime.logs import quiet_dask
from support.studies import StudyFolder
from support.twins import ExperimentFolder

LARGE_GRAPH = "distributed.admin.large-graph-warning-threshold"
SCRIPT = """
import ensloc

if __name__ == "__main__":
    ensloc.run_experiment("experiment.yaml", "out")
    ensloc.run_study("study/study.yaml")
"""


@pytest.fixture
def logs(monkeypatch, caplog):
    """Dask's logger and Prefect's console, as they are in a new program."""
    with quiet_dask(), quiet_console():
        pass  # both libraries set up their logs as they load
    for name in ("logging", "logging-file-config"):
        monkeypatch.delitem(dask.config.config, name, raising=False)
    caplog.set_level(logging.INFO, "distributed")
    caplog.set_level(logging.NOTSET, "ensloc")
    caplog.set_level(logging.WARNING)
    of_dask = logging.getLogger("distributed")
    monkeypatch.setattr(of_dask, "handlers", [logging.StreamHandler()])
    console = PrefectConsoleHandler()
    logging.getLogger().addHandler(console)
    yield of_dask, console
    logging.getLogger().removeHandler(console)


def levels_in_a_run(logs):
    with quiet_dask(), quiet_console():
        return [each.level for each in logs]


def test_only_warnings_show_and_only_during_the_run(logs):
    assert levels_in_a_run(logs) == [logging.WARNING, logging.WARNING]
    assert [each.level for each in logs] == [logging.INFO, logging.NOTSET]


@pytest.mark.parametrize("logger", ["", "ensloc"])
def test_a_program_that_asks_for_more_gets_it(logs, caplog, logger):
    caplog.set_level(logging.INFO, logger)
    assert levels_in_a_run(logs) == [logging.INFO, logging.INFO]


def test_the_libraries_own_settings_stay(logs):
    with (
        dask.config.set({"logging.distributed": "info"}),
        temporary_settings({"logging.level": "DEBUG"}),
    ):
        assert levels_in_a_run(logs) == [logging.INFO, logging.NOTSET]


def test_a_users_handler_and_variable_stay(logs, monkeypatch):
    logs[0].addHandler(logging.StreamHandler())
    monkeypatch.setenv("PREFECT_LOGGING_LEVEL", "INFO")
    assert levels_in_a_run(logs) == [logging.INFO, logging.NOTSET]


def test_a_users_levels_stay(logs):
    for each in logs:
        each.setLevel(logging.DEBUG)
    assert levels_in_a_run(logs) == [logging.DEBUG, logging.DEBUG]


def test_a_large_task_is_told_only_to_a_user_who_has_set_a_limit(logs):
    usual = dask.config.get(LARGE_GRAPH)
    with quiet_dask():
        assert dask.config.get(LARGE_GRAPH) == "1TB"
    assert dask.config.get(LARGE_GRAPH) == usual
    with dask.config.set({LARGE_GRAPH: "1MB"}), quiet_dask():
        assert dask.config.get(LARGE_GRAPH) == "1MB"


@pytest.mark.slow
def test_a_script_prints_no_log(tmp_path, api, shared_cluster):
    periods = dict.fromkeys(["warm_up", "spin_up", "training", "verification", "reference"], 8)
    experiment = ExperimentFolder(
        tmp_path,
        methods=["GC"],
        gc={"half_widths": 4},
        reference={"members": 40},
        periods=periods | {"seeds": 1, "training_seeds": 1, "climate_interval": 5},
        cluster={"kind": "local", "workers": 1},
    )
    study = StudyFolder(tmp_path / "study", cycles=1, methods=["SINGLE"], cluster=shared_cluster)
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert "INFO" not in ran.stdout + ran.stderr
    assert (experiment.output / "report.html").is_file()
    assert (study.output / "report.html").is_file()
