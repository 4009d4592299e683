"""What analysis trials cost: against tuning by cycling, and as the grid grows.

`python benchmarks/trials.py FOLDER` keeps the atmosphere's spin-up there for the next time.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from measure import misses, peak_memory, report, seconds
from scipy.ndimage import gaussian_filter
from studies import run_cycles, workers, write_study
from testbed import TRAINING, Testbed
from threadpoolctl import threadpool_limits

from ensloc.study.evaluation.evaluate import evaluate
from ensloc.study.run import open_run
from ensloc.study.settings import load_study
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.runner import Runner
from ensloc.verification.trials.trial import Scheme
from ensloc.verification.trials.tuning import Tuner

SWEEP = 5 * 3  # settings, each of which costs as much as the middle one
HALF_WIDTHS = (2800.0, 1.5)

MEMBERS, LEVELS, CYCLES = 50, 60, 10
VARIABLES = "ABCDE"
SMALL_GRID, LARGE_GRID = (25, 40), (100, 100)


def against_a_sweep(folder):
    testbed = Testbed("moist-gcm", 20, 1, folder)
    inflation = testbed.experiment.inflation.choices[0]
    run = testbed.run(TRAINING, HALF_WIDTHS, inflation)
    testbed.model.forecast(run.last[:1])  # compiles

    def tune():
        design, scales = testbed.trials(run, has_truth=False)
        runner = Runner(design.search_trials, len(run.priors), Scheme("serial"), scales, map)
        Tuner(design, runner).tune(Setting())

    tune()  # compiles
    cycling = seconds(lambda: testbed.run_anew(TRAINING, HALF_WIDTHS, inflation))
    tuning = seconds(tune)
    detail = f"{SWEEP} × {cycling:.0f} s and {tuning:.0f} s"
    report(
        "A sweep of cycling runs / tuning by trials", SWEEP * cycling / tuning, detail, at_least=20
    )


def write_cycles(folder, grid, cycles):
    """One synthetic forecast, which stands for all cycles."""
    random = np.random.default_rng(0)
    coords = {
        "level": ("level", np.geomspace(1000, 100, LEVELS), {"units": "hPa"}),
        "lat": ("lat", np.linspace(0, 20, grid[0]), {"units": "degrees_north"}),
        "lon": ("lon", np.linspace(0, 20, grid[1]), {"units": "degrees_east"}),
    }
    smoothing = (0, 4, grid[0] / 20, grid[1] / 20)  # the same lengths on either grid
    first = folder / "20200101T0000"
    first.mkdir(parents=True)
    for member in range(MEMBERS):
        noise = random.standard_normal((len(VARIABLES), LEVELS, *grid), dtype=np.float32)
        fields = zip(VARIABLES, gaussian_filter(noise, smoothing, truncate=3), strict=True)
        arrays = {name: (tuple(coords), field) for name, field in fields}
        xr.Dataset(arrays, coords).to_netcdf(first / f"mem{member}.nc")
    for day in range(2, cycles + 1):
        (folder / f"202001{day:02d}T0000").symlink_to(first)


def cost_of_trials(grid, cluster, cycles=CYCLES, **analysis):
    """The seconds that the key `analysis` adds to a finished study, and a worker's peak in GB."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cycles(folder, grid, cycles)
        given = {"path": "{cycle}/mem{member}.nc", "variables": list(VARIABLES)}
        keys = {"cluster": cluster, "input": given, "levels": None, "methods": ["RAW"]}
        keys["sampling"] = {"reference": "full"}  # which `analysis` would otherwise change
        run_cycles(write_study(folder, **keys))
        study = load_study(write_study(folder, analysis=analysis, **keys))

        def add_trials():
            with open_run(study) as planned:
                run = planned.after(planned.compute_cycles())
                evaluate(run.plan, run.plan.request(), None, run.workers)

        with peak_memory(lambda: psutil.Process().children(recursive=True)) as peak:
            return seconds(add_trials), peak[0]


def as_the_grid_grows():
    with workers(2) as cluster:
        cost_of_trials((4, 4), cluster, cycles=2, members=4)  # loads the code
        small, _ = cost_of_trials(SMALL_GRID, cluster)
        print(f"{small:.0f} s on the small grid", flush=True)
        large, gigabytes = cost_of_trials(LARGE_GRID, cluster)
    detail = f"{large:.0f} s and {small:.0f} s"
    report("Trials on ten times the columns", large / small, detail, at_most=1.5)
    report("A worker's memory then, in GB", gigabytes, at_most=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
        against_a_sweep(Path(sys.argv[1] if len(sys.argv) > 1 else temporary))
    as_the_grid_grows()
    sys.exit(bool(misses))
