"""Run the stages of a study on workers that are already up, without Prefect's start-up."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import LocalCluster
from workload import LEVELS, SIZE

from ensloc.runtime.cluster.forking import start_fork_server
from ensloc.runtime.cluster.local import local_cluster
from ensloc.runtime.cluster.settings import LocalSettings
from ensloc.study.head_start import modules_for
from ensloc.study.run import open_run
from ensloc.study.settings import load_study
from ensloc.study.stage_names import InputKind


@contextmanager
def workers(count: int) -> Iterator[dict[str, str]]:
    """The study's `cluster` key."""
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(
        n_workers=count, threads_per_worker=1, memory_limit="2GB", **options
    ) as cluster:
        with cluster.get_client() as client:
            client.run(exec, "import ensloc.study.stages.order")
        yield {"kind": "scheduler", "address": cluster.scheduler_address}


@contextmanager
def workers_as_in_a_run(count: int) -> Iterator[dict[str, str]]:
    """As `ensloc run` has them once Prefect is up: with their libraries and kernels loaded."""
    logging.getLogger("distributed").setLevel(logging.WARNING)
    is_preloaded = start_fork_server(modules_for(InputKind.ENSEMBLE))
    with local_cluster(LocalSettings(workers=count), is_preloaded=is_preloaded) as connection:
        yield {"kind": "scheduler", "address": connection.client.scheduler_info()["address"]}


def write_study(folder: Path, **keys: Any) -> Path:
    study = {"output": "out", "input": {"path": "{cycle}/mem{member}.nc"}, "levels": LEVELS}
    (folder / "study.yaml").write_text(json.dumps(study | {"sampling": {"size": SIZE}} | keys))
    return folder / "study.yaml"


def run_cycles(study: Path) -> None:
    """Plan, and then do all five stages of each cycle."""
    with open_run(load_study(study)) as run:
        run.after(run.compute_cycles()).conclude()
