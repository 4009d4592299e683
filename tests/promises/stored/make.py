"""Make ``outputs.tar.xz``: a study and an experiment on synthetic input, as a release stored them.

The archive beside this file was made by commit bfd2222 (version 0.1.0), on a host named localhost:

    python make.py /data/ensloc-example

Never make it again with a later version, since it stands for what users have on disk. Nothing in
it was edited. The one difference from a user's output is that the reports were written with a
comment in place of plotly.js, which has 4.5 MB.
"""

import shutil
import sys
import tarfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter
from typer.testing import CliRunner

import ensloc
from ensloc.cli import app

HERE = Path(__file__).resolve().parent
TIMES = pd.date_range("2020-01-01", periods=3, freq="12h")
LEVELS = [850.0, 700.0, 500.0, 400.0, 300.0]
DEGREES = np.arange(-2, 2, 0.25)
MEMBERS = 20
SIZES = (6, 10)
FORMATS = ("netcdf", "csv", "saber", "bump", "dart", "gsi", "scale-letkf")
APPLIED = ("LEARNED", "CER", "MAP", "NICE", "GGF", "SINGLE", "SEC+GC")


def smooth_fields(random, count):
    """Two correlated variables, rounded so that they compress well."""
    noise = random.normal(size=(2, count, len(LEVELS), len(DEGREES), len(DEGREES)))
    smooth = gaussian_filter(noise, (0, 0, 0.7, 1.3, 1.3), mode=["wrap"] * 2 + ["reflect"] * 3)
    first, second = smooth / smooth.std()
    dims = ("member", "level", "lat", "lon")
    fields = {
        "t": (dims, 280 + first, {"units": "K"}),
        "u": (dims, 0.6 * first + 0.8 * second, {"units": "m/s"}),
    }
    coords = {
        "member": np.arange(count),
        "level": ("level", LEVELS, {"units": "hPa"}),
        "lat": ("lat", DEGREES, {"units": "degrees_north"}),
        "lon": ("lon", DEGREES, {"units": "degrees_east"}),
    }
    with xr.set_options(keep_attrs=True):
        return ((xr.Dataset(fields, coords) * 32).round() / 32).astype(np.float32)


def write_input(folder):
    random = np.random.default_rng(0)
    (folder / "input").mkdir()
    for time in TIMES:
        members = smooth_fields(random, MEMBERS).assign_coords(time=time)
        members.to_netcdf(folder / "input" / f"{time:%Y%m%dT%H%M}.nc")
    truth = smooth_fields(random, len(TIMES)).rename(member="time").assign_coords(time=TIMES)
    truth.to_netcdf(folder / "nature.nc")


def command(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments])
    assert result.exit_code == 0, (result.output, result.exception)
    return result.stdout


def write_applied(folder, expected):
    fields = smooth_fields(np.random.default_rng(1), max(SIZES))
    ensemble = fields.rename(t="T", u="U").isel(lat=0, lon=[0, 8], drop=True)
    ensemble.to_netcdf(expected / "ensemble.nc")
    for size in SIZES:
        members = ensemble.isel(member=slice(size))
        methods = [ensloc.load_method(folder / "study", name, size=size) for name in APPLIED]
        applied = xr.Dataset({method.name: method.apply(members) for method in methods})
        applied.to_netcdf(expected / f"applied-{size}.nc")


def write_new_split(folder, expected):
    copy = folder / "new-split"
    shutil.copytree(folder / "study", copy / "study")
    text = (folder / "study.yaml").read_text()
    (copy / "study.yaml").write_text(text.replace("verify: 1", "verify: [2020010100]"))
    command("run", copy / "study.yaml")
    (expected / "new-split").mkdir()
    for table in (copy / "study").glob("*.csv"):
        shutil.copy(table, expected / "new-split")


def without_owner(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", deep=False)


def pack(folder):
    with tarfile.open(HERE / "outputs.tar.xz", "w:xz") as archive:
        for name in ("study.yaml", "study", "experiment.yaml", "experiment", "expected"):
            archive.add(folder / name, name, filter=without_owner)


def main(folder):
    expected = folder / "expected"
    expected.mkdir(parents=True)
    study = shutil.copy(HERE / "study.yaml", folder)
    experiment = shutil.copy(HERE / "experiment.yaml", folder)
    write_input(folder)
    print(command("run", study))
    print(command("experiment", experiment, "--output", folder / "experiment"))

    record = command("provenance", study, "--cycle", "2020010100", "--json")
    (expected / "provenance.json").write_text(record)
    for name in FORMATS:
        (expected / "exports" / name).mkdir(parents=True)
        command("export", study, "--to", name, "--output", expected / "exports" / name / "export")
    write_applied(folder, expected)
    write_new_split(folder, expected)
    pack(folder)


if __name__ == "__main__":
    with patch("plotly.offline.get_plotlyjs", return_value="/* plotly.js is left out. */"):
        main(Path(sys.argv[1]))
