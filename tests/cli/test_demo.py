import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import skew

from ensloc.cli.demo.atmosphere import convection_of, loadings, synthetic_cycle
from support.studies import ENSLOC


def test_the_correlations_are_the_known_ones_and_vary_between_columns():
    ensemble = synthetic_cycle(3, members=2000)
    convection = convection_of(3)
    truths = []
    for flat in (convection.argmin(), convection.argmax()):
        y, x = np.unravel_index(flat, convection.shape)
        column = ensemble.isel(lat=y, lon=x)
        values = np.hstack([column["t"], np.log(column["q"]), column["u"], column["v"]])
        modes = loadings(convection[y, x])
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
def test_the_demo_with_no_set_up_at_all(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    done = subprocess.run(
        [*ENSLOC, "demo"], cwd=tmp_path, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr
    assert all(line.startswith("Cycles") for line in done.stderr.splitlines())
    assert "Warning" not in done.stdout
    scores = pd.read_csv(tmp_path / "ensloc-demo/results/scores.csv", index_col="method")
    reduction = scores["reduction_percent"]
    assert reduction["SINGLE"] > reduction["SELF"] > reduction["ALL"] > reduction["GC"] > 0
    assert reduction["M15-FIT"] > 0
    assert reduction["LEARNED"] > reduction["MAP"] > reduction["SINGLE"]
    lengths = xr.load_dataset(tmp_path / "ensloc-demo/results/m15.nc")
    low = lengths["horizontal_length"].sel(level=700)
    assert low.sel(variable="QR") < low.sel(variable="T") < low.sel(variable="U")
    assert lengths["horizontal_length"].sel(variable="QR", level=300).isnull()
    deep, shallow = lengths["vertical_length_by_region"].sel(variable="T", level=500)
    assert deep > shallow  # where it rains, and where it is dry
    # The temporary server got every task's record before it stopped.
    with closing(sqlite3.connect(tmp_path / "prefect/prefect.db")) as database:
        states = database.execute("select state_type, count(*) from task_run group by 1").fetchall()
    assert states == [("COMPLETED", 10 * (5 + 1) + 2)]
    shutil.rmtree(tmp_path / "ensloc-demo")
