"""One cycle, from files to statistics: `cycle.py [ROWS] [--only reading workers]`.

It takes ROWS × 250 columns and a tenth of them, or with `--only` just those ratios at ROWS.
The paper has 230 rows. Fewer are taken if the disk under TMPDIR cannot hold them.
Unless a line says otherwise, each contender starts with the files out of the page cache.
"""

import argparse
import os
import shutil
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import peers
import psutil
import xarray as xr
from measure import misses, peak_memory, report, seconds
from studies import run_cycles, workers, workers_as_in_a_run, write_study
from workload import CYCLE, FULL_GRID, write_forecast

from ensloc.study.evaluation.evaluate import evaluate
from ensloc.study.report.write import report as write_report
from ensloc.study.run import open_run
from ensloc.study.settings import load_study

BYTES_PER_ROW = 260e6  # input and interpolated, and a tenth more of the input


def uncache(files: list[Path]) -> None:
    os.sync()
    for path in files:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def readers(files: list[Path]) -> Iterator[ProcessPoolExecutor]:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        peers.read_only(files[:100], pool)  # starts the processes
        yield pool


def touched_files(folder: Path) -> list[Path]:
    files = sorted(folder.glob("*/*.nc"))
    for path in files:
        path.touch()  # or this process would remember their headers from the last turn
    return files


def ours(folder: Path, count: int) -> tuple[float, float, xr.Dataset]:
    """Seconds, a worker's peak memory, and the statistics."""
    with workers(count) as cluster:
        study = write_study(folder, cluster=cluster)
        uncache(touched_files(folder))
        with peak_memory(psutil.Process().children) as peak:
            taken = seconds(lambda: run_cycles(study))
    statistics = xr.load_dataset(folder / f"out/cycles/{CYCLE}/statistics.zarr")
    shutil.rmtree(folder / "out")
    return taken, peak[0], statistics


def from_page_cache(folder: Path, count: int) -> float:
    """Seconds, on workers that have loaded their libraries and kernels before the clock starts."""
    touched_files(folder)
    os.sync()
    with workers_as_in_a_run(count) as cluster:
        taken = seconds(partial(run_cycles, write_study(folder, cluster=cluster)))
    shutil.rmtree(folder / "out")
    return taken


def against_reading(files: list[Path], taken: float, pool: ProcessPoolExecutor) -> None:
    cached = len(files) / 100 * seconds(lambda: peers.read_only(files[:100], pool))
    uncache(files)
    read = seconds(lambda: peers.read_only(files, pool))
    detail = f"{taken:.1f} and {read:.1f} s"
    report("One cycle / only reading its files", taken / read, detail, at_most=2.5)
    report("One cycle / reading at the page cache's rate", taken / cached, f"{cached:.1f} s")


def one_worker_against_two(folder: Path) -> None:
    """From the page cache, so that the disk that they share does not count."""
    alone = from_page_cache(folder, 1)
    together = from_page_cache(folder, 2)
    detail = f"{alone:.1f} and {together:.1f} s"
    report("One worker / two, from the page cache", alone / together, detail, at_least=1.8)


def only(folder: Path, rows: int, ratios: list[str]) -> None:
    print(f"{rows * FULL_GRID[1]:,} columns", flush=True)
    write_forecast(folder / "first" / CYCLE, (4, 8), members=80)
    from_page_cache(folder / "first", 1)  # compiles the kernels, if need be
    study = folder / "study"
    write_forecast(study / CYCLE, (rows, FULL_GRID[1]))
    if "workers" in ratios:
        one_worker_against_two(study)
    if "reading" in ratios:
        files = sorted(study.glob("*/*.nc"))
        taken = ours(study, 2)[0]
        with readers(files) as pool:
            against_reading(files, taken, pool)


def many_cycles(folder: Path) -> float:
    """Returns the seconds that it takes to plan, evaluate and report 100 finished cycles.

    Their members, variables and levels are the paper's, and so their sums are as large.
    """
    write_forecast(folder / "members", (4, 8))
    files = sorted(folder.glob("members/*.nc"))
    whole = xr.concat(map(xr.load_dataset, files), "member", data_vars="all")
    whole.to_netcdf(folder / "whole.nc")
    taken = {}
    memory = {}
    with workers(2) as cluster:
        for count in (1, 10, 100):  # the first only warms up
            study_folder = folder / str(count)
            study_folder.mkdir()
            for day in range(count):
                cycle = datetime(2016, 1, 1) + timedelta(day)
                (study_folder / f"{cycle:%Y%m%d}.nc").hardlink_to(folder / "whole.nc")
            study = write_study(
                study_folder, input={"path": "{cycle}.nc"}, cluster=cluster, keep_ensemble=False
            )
            with peak_memory(psutil.Process().children) as memory[count]:
                taken[count] = seconds(partial(run_cycles, study))
    detail = f"{taken[100]:.1f} and {taken[10]:.1f} s; "
    detail += f"{memory[100][0]:.2f} and {memory[10][0]:.2f} GB a worker"
    report("Ten times the cycles", taken[100] / taken[10], detail, at_most=11)

    def conclude() -> None:
        with open_run(load_study(study)) as run:
            findings = evaluate(run.plan, run.plan.request(), None, run.workers)
            write_report(run.plan.output, findings)

    return seconds(conclude)


def main(folder: Path, rows: int) -> None:
    width = FULL_GRID[1]
    large = folder / "large"
    small = folder / "small"
    print(f"{rows * width:,} columns, and a tenth of them", flush=True)
    concluding = many_cycles(folder / "many")
    write_forecast(small / CYCLE, (rows // 10, width))
    one_worker_against_two(small)
    tenth, tenth_memory, _ = ours(small, 2)
    shutil.rmtree(small)

    write_forecast(large / CYCLE, (rows, width))
    files = sorted(large.glob("*/*.nc"))
    taken, memory, statistics = ours(large, 2)
    report("Ten times the columns", taken / tenth, f"{taken:.1f} and {tenth:.1f} s", at_most=11)
    report("Peak memory of a worker, GB", memory, f"{tenth_memory:.2f} GB for a tenth", at_most=2)
    report(
        "Evaluating and reporting 100 cycles / one cycle",
        concluding / taken,
        f"{concluding:.1f} s",
        at_most=1,
    )
    alone = ours(large, 1)[0]
    report("One worker / two", alone / taken, f"{alone:.1f} s", at_least=1.7)

    with readers(files) as pool:
        against_reading(files, taken, pool)
        uncache(files)
        drawn = statistics["subsample_members"].to_numpy() - 1
        sums = []
        theirs = seconds(lambda: sums.append(peers.xarray_and_metpy(files, drawn, folder, pool)))
    report("xarray and MetPy / one cycle", theirs / taken, f"{theirs:.1f} s", at_least=5)
    peers.assert_same_sums(statistics, sums[0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("rows", type=int, nargs="?", default=FULL_GRID[0])
    parser.add_argument("--only", nargs="+", choices=["reading", "workers"])
    arguments = parser.parse_args()
    with TemporaryDirectory(prefix="ensloc-bench-") as scratch:
        rows_that_fit = int(shutil.disk_usage(scratch).free / BYTES_PER_ROW) // 10 * 10
        rows = min(arguments.rows, rows_that_fit)
        if arguments.only:
            only(Path(scratch), rows, arguments.only)
        else:
            main(Path(scratch), rows)
    sys.exit(bool(misses))
