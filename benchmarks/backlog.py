"""A backlog of small cycles: `backlog.py [CYCLES [SECONDS]]`.

Prefect's cost is measured on CYCLES of them, 200 by default. The use of 16 workers is measured on
40, whose tasks each wait for SECONDS, 8 by default, in place of a larger forecast's computing.
The workers are up before the clock starts, with their libraries and kernels loaded, as `ensloc run`
has them while Prefect boots.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import psutil
import xarray as xr
from distributed import Client, Worker
from measure import misses, report, seconds
from studies import workers_as_in_a_run, write_study
from workload import write_forecast

from ensloc.cli.session import session
from ensloc.runtime.cluster import on_worker
from ensloc.study.run import open_run
from ensloc.study.settings import load_study

MANY_WORKERS = 16
TASKS = 2000


def backlog(folder: Path, cycles: int, cluster: dict[str, str]) -> Path:
    """A new study, whose cycles have 40 members and 100 columns."""
    whole = folder / "whole.nc"
    if not whole.exists():
        write_forecast(folder / "members", (10, 10), members=40)
        members = map(xr.load_dataset, sorted(folder.glob("members/*.nc")))
        xr.concat(members, "member", data_vars="all").to_netcdf(whole)
    study = Path(mkdtemp(dir=folder))
    for day in range(cycles):
        (study / f"{datetime(2016, 1, 1) + timedelta(day):%Y%m%d}.nc").hardlink_to(whole)
    return write_study(study, input={"path": "{cycle}.nc"}, sampling={"size": 20}, cluster=cluster)


def alone(study: Path) -> float:
    with open_run(load_study(study)) as run:
        return seconds(lambda: run.after(run.compute_cycles()).conclude())


def through_prefect(study: Path) -> float:
    """Until the server has been sent every record."""
    from prefect import flow
    from prefect.events.worker import EventsWorker

    from ensloc.flows.cycle import run_cycle_flow

    with open_run(load_study(study)) as run:

        @flow
        def cycles() -> None:
            run.after(run.compute_cycles(run_cycle_flow)).conclude()

        return seconds(cycles) + seconds(EventsWorker.drain_all)


@contextmanager
def cpu_of(process: psutil.Process) -> Iterator[list[float]]:
    used = [-sum(process.cpu_times()[:2])]
    yield used
    used[0] += sum(process.cpu_times()[:2])


def cost_of_prefect(folder: Path, cycles: int, server: psutil.Process) -> None:
    """This process is the run, and holds Dask's scheduler too."""
    with workers_as_in_a_run(2) as cluster:
        through_prefect(backlog(folder, 2, cluster))  # only warms up
        with cpu_of(psutil.Process()) as of_stages:
            own = alone(backlog(folder, cycles, cluster))
        with cpu_of(psutil.Process()) as of_run, cpu_of(server) as of_server:
            taken = through_prefect(backlog(folder, cycles, cluster))
        with open_run(load_study(backlog(folder, 1, cluster))) as run:
            run.workers.capacity("Starting")
            with cpu_of(psutil.Process()) as of_tasks:
                list(run.workers.map("Nothing", abs, range(TASKS)))
    measure = f"{cycles} small cycles through Prefect / their stages alone"
    report(measure, taken / own, f"{taken:.1f} and {own:.1f} s", at_most=1.3)
    detail = f"{of_stages[0] / cycles:.2f} s without Prefect"
    report("The run's CPU seconds for a cycle", of_run[0] / cycles, detail)
    report("The server's CPU seconds for a cycle", of_server[0] / cycles)
    report("The run's CPU milliseconds for a task", 1000 * of_tasks[0] / TASKS)


def make_tasks_wait(wait: float, dask_worker: Worker) -> None:
    """On a worker. The one task that only asks for its size stays quick.

    Only the waits count as use, since the real work of 16 workers queues for the real cores.
    """
    dask_worker.busy_seconds = 0
    really_call = on_worker.WorkerCall.__call__

    def call(task: on_worker.WorkerCall) -> object:
        if task._function is not on_worker.threads_and_memory:
            time.sleep(wait)
            dask_worker.busy_seconds += wait
        return really_call(task)

    on_worker.WorkerCall.__call__ = call


def use_of_workers(folder: Path, wait: float) -> None:
    with workers_as_in_a_run(MANY_WORKERS) as cluster, Client(cluster["address"]) as client:
        client.run(make_tasks_wait, wait)
        taken = through_prefect(backlog(folder, 40, cluster))
        busy = client.run(lambda dask_worker: dask_worker.busy_seconds)
    use = 100 * sum(busy.values()) / (MANY_WORKERS * taken)
    detail = f"{taken:.1f} s, with tasks of {wait:g} s"
    report(f"Use of {MANY_WORKERS} workers over 40 small cycles, %", use, detail, at_least=80)


def main(folder: Path, cycles: int = 200, wait: float = 8) -> None:
    os.environ.pop("PREFECT_API_URL", None)
    os.environ["PREFECT_HOME"] = str(folder / "prefect")
    from ensloc.flows.server import prefect_api

    with prefect_api() as api:
        cost_of_prefect(folder, cycles, psutil.Process(api.process.pid))
        use_of_workers(folder, wait)


if __name__ == "__main__":
    with TemporaryDirectory(prefix="ensloc-bench-") as scratch, session():
        main(Path(scratch), *map(int, sys.argv[1:2]), *map(float, sys.argv[2:3]))
    sys.exit(bool(misses))
