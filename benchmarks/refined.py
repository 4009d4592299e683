"""What HYBRID, SCALES, PROFILE and LOCAL gain over a tuned taper on the SPEEDY ensemble.

`python benchmarks/refined.py [SYSTEM] [METHOD ...]` needs `../shared/data/ensembles/speedy`, or
that folder in `SPEEDY`. It has 20 members and 40 profiles. Four cycles train, and two verify.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measure import misses, report
from studies import workers, write_study

from ensloc.export.systems import SYSTEMS
from ensloc.study.evaluation.evaluate import evaluate
from ensloc.study.run import open_run
from ensloc.study.settings import load_study

SPEEDY = Path(os.environ.get("SPEEDY", Path(__file__).parents[2] / "shared/data/ensembles/speedy"))
METHODS = ["HYBRID", "SCALES", "PROFILE", "LOCAL"]
STATIONS = 40


def write_input(folder):
    """The lowest seven levels of 100 members, and stations on columns that are drawn at random."""
    for file in sorted(SPEEDY.glob("*.nc")):
        forecast = xr.load_dataset(file).isel(level=slice(7), member=slice(100))
        forecast.to_netcdf(folder / file.name)
    columns = pd.MultiIndex.from_product([forecast["lat"].values, forecast["lon"].values])
    stations = columns[np.random.default_rng(1).choice(len(columns), STATIONS, replace=False)]
    stations.to_frame(name=["lat", "lon"]).to_csv(folder / "stations.csv", index=False)


def run_study(folder, system, methods):
    analysis = {"members": 20, "observations": {"kind": "profiles", "stations": "stations.csv"}}
    if system:
        analysis["system"] = system
    keys = {"input": {"path": "{cycle}.nc"}, "levels": "native"}
    with workers(2) as cluster:
        file = write_study(
            folder, cluster=cluster, verify=2, methods=methods, analysis=analysis, **keys
        )
        with open_run(load_study(file)) as planned:
            run = planned.after(planned.compute_cycles())
            evaluate(run.plan, run.plan.request(), None, run.workers)


def main(arguments):
    system = next((name for name in arguments if name in SYSTEMS), None)
    methods = [name for name in arguments if name != system] or METHODS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_input(folder)
        run_study(folder, system, methods)
        scores = pd.read_csv(folder / "out" / "analysis.csv", index_col="method")
        arrays = xr.load_dataset(folder / "out" / "analysis.nc")

    left = 100 - scores["reduction_percent"]
    below = 100 * (1 - left / left["GC"])
    margins = 100 * (scores["difference_high"] - scores["difference"]) / left["GC"]
    print("| Method | Reduction | RMSE below GC's | Worth, in members |\n|---|---|---|---|")
    for method, reduction in scores["reduction_percent"].items():
        worth = float(arrays["worth"].sel(method_name=method))
        gain = f"{below[method]:.1f} ± {margins[method]:.1f} %"
        print(f"| `{method}` | {reduction:.1f} % | {gain} | {worth:.0f} |")
    print(arrays.attrs["answer"], arrays.attrs["remarks"], sep="\n")
    best = arrays.attrs["best_method"]
    report(f"{best}'s RMSE below tuned GC's, in %", below[best], at_least=None if system else 7)


if __name__ == "__main__":
    main(sys.argv[1:])
    sys.exit(bool(misses))
