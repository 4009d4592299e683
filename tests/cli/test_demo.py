import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import skew

from ensloc.cli.demo.atmosphere import synthetic_cycle, weather_of
from ensloc.cli.demo.modes import Weather, loadings
from support.needs import REPOSITORY
from support.studies import ENSLOC, reductions


def test_the_correlations_are_the_known_ones_and_vary_between_columns():
    ensemble = synthetic_cycle(3, members=2000)
    convection, phase = weather_of(3)
    truths = []
    for flat in (convection.argmin(), convection.argmax()):
        y, x = np.unravel_index(flat, convection.shape)
        column = ensemble.isel(lat=y, lon=x)
        values = np.hstack([column["t"], np.log(column["q"]), column["u"], column["v"]])
        modes = loadings(Weather(convection[y, x], phase[y, x]))
        truths.append(modes @ modes.T)
        error = np.corrcoef(values, rowvar=False) - truths[-1]
        assert np.sqrt(np.mean(error**2)) < 1.2 / np.sqrt(1000)  # the sampling error is 1 / √2000
        assert skew(column["q"]).min() > 0.8
    is_wet = ensemble["qr"] > 0
    assert not is_wet.to_numpy()[..., convection < 0.2].any()
    assert 0.4 < is_wet.mean("member").max() < 0.6
    assert abs(truths[0] - truths[1]).max() > 0.3


@pytest.mark.slow
def test_the_ensemble_does_not_depend_on_the_blas_kernel(tmp_path):
    script = (
        "from ensloc.cli.demo.atmosphere import synthetic_cycle\n"
        "synthetic_cycle(0, members=5).to_netcdf('other.nc')"
    )
    old_kernel = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=old_kernel, check=True)
    other = xr.load_dataset(tmp_path / "other.nc")
    for name, field in synthetic_cycle(0, members=5).items():
        np.testing.assert_allclose(other[name], field, atol=1e-4 * float(field.std()), rtol=1e-6)


@pytest.mark.slow
def test_the_demo_with_no_set_up_at_all_and_then_its_notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    done = subprocess.run(
        [*ENSLOC, "demo"], cwd=tmp_path, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr
    assert all(line.startswith(("Cycles", "Passed over")) for line in done.stderr.splitlines())
    assert "Warning" not in done.stdout
    assert "cutoff" in done.stdout
    demo = tmp_path / "ensloc-demo"
    assert sum(file.stat().st_size for file in demo.rglob("*")) < 250e6

    reduction = reductions(demo / "results/scores.csv")
    assert 40 > reduction["SINGLE"] > reduction["SELF"] > reduction["ALL"] > reduction["GC"] > 0
    analysis = reductions(demo / "results/analysis.csv")
    assert analysis["GC"] > analysis["CURRENT"] > analysis["RAW"]
    # The temporary server got every task's record before it stopped.
    with closing(sqlite3.connect(tmp_path / "prefect/prefect.db")) as database:
        states = database.execute("select state_type, count(*) from task_run group by 1").fetchall()
    assert states == [("COMPLETED", 6 * (5 + 1) + 2)]

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    notebook = nbformat.read(REPOSITORY / "examples/study.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=500)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    assert (pd.read_csv(demo / "results/analysis.csv")["members"] == 20).all()
    shutil.rmtree(demo)
