"""Run the stages of a study on workers that are already up, without Prefect's start-up."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import LocalCluster
from workload import LEVELS, SIZE

from ensloc.study.run import open_run
from ensloc.study.settings import load_study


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


def write_study(folder: Path, **keys: Any) -> Path:
    study = {"output": "out", "input": {"path": "{cycle}/mem{member}.nc"}, "levels": LEVELS}
    (folder / "study.yaml").write_text(json.dumps(study | {"sampling": {"size": SIZE}} | keys))
    return folder / "study.yaml"


def run_cycles(study: Path) -> None:
    """Plan, and then do all five stages of each cycle."""
    with open_run(load_study(study)) as run:
        run.after(run.compute_cycles()).conclude()
