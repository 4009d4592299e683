"""Finished studies to export from, and what the target systems make of a length."""

import re
import subprocess

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter
from typer.testing import CliRunner

from ensloc.cli import app
from ensloc.study.report.write import report
from ensloc.study.store.output import StudyOutput
from support.ensembles import CYCLES
from support.models import run_stages
from support.studies import StudyFolder

LEVELS = np.array([950.0, 900, 800, 650, 500, 400, 300, 200])
ODD_NAME = '=a "b"\n&location_nml </pre><script>alert(1)</script> ü: #'


def synthetic_forecast(seed, members=40, side=14):
    """T, Q and U, which share a component, and whose correlations decay in ln p and in distance."""
    noise = np.random.default_rng(seed).standard_normal((3, members, len(LEVELS), side, side))
    depth = np.linalg.cholesky(np.exp(-((separation(LEVELS) / 0.3) ** 1.5)))
    fields = np.einsum("lk,vmkyx->vmlyx", depth, gaussian_filter(noise, 1, axes=(3, 4)))
    fields += 0.5 * fields[0]
    dims = ("member", "level", "lat", "lon")
    degrees = np.arange(side) / 2
    return xr.Dataset(
        {name: (dims, field.astype("f4")) for name, field in zip("tqu", fields, strict=True)},
        {
            "member": np.arange(members),
            "level": ("level", LEVELS, {"units": "hPa"}),
            "lat": ("lat", degrees, {"units": "degrees_north"}),
            "lon": ("lon", degrees, {"units": "degrees_east"}),
        },
    )


class FinishedStudy(StudyFolder):
    """Three cycles, run without Prefect. Its input is gone, since export must not need it."""

    def __init__(self, folder, **keys):
        super().__init__(folder, cycles=0, **keys)
        for seed, cycle in enumerate(CYCLES[:3]):
            self.deliver(cycle, synthetic_forecast(seed))
        report(StudyOutput(self.output), run_stages(self.file))
        for cycle in CYCLES[:3]:
            self.data(cycle).unlink()

    def export(self, to, output, *options, status=0):
        """What the command printed."""
        arguments = ["export", self.file, "--to", to, "--output", output, "--verbose", *options]
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    def factor(self, method):
        return self.localization().sel(method_name=method).to_numpy()

    def reduction(self, factor, after_sec=False):
        """The score of a factor or of one matrix for all variables, on the last cycle."""
        sums = xr.open_zarr(self.output / "cycles" / CYCLES[2] / "statistics.zarr")
        r2, r_ref, ref2 = (sums[f"sum_{name}"].to_numpy() for name in ("r2", "r_ref", "ref2"))
        raw = np.sum(r2 - 2 * r_ref + ref2)
        if after_sec:
            r2 = sums["sum_sec2"].to_numpy()
            r_ref = sums["sum_sec_ref"].to_numpy()
        alpha = factor[:, np.newaxis] if factor.ndim == 2 else factor
        return 100 * (1 - np.sqrt(np.sum(alpha**2 * r2 - 2 * alpha * r_ref + ref2) / raw))


def printed_score(text, use="as exported"):
    return float(re.search(rf"(-?[\d.]+) % {re.escape(use)}", text)[1])


def separation(levels):
    return np.abs(np.subtract.outer(np.log(levels), np.log(levels)))


def gaspari_cohn(z):
    """Eq. 4.10 of the paper as it stands, of the distance in half-widths."""
    near = -(z**5) / 4 + z**4 / 2 + 5 * z**3 / 8 - 5 * z**2 / 3 + 1
    far = z**5 / 12 - z**4 / 2 + 5 * z**3 / 8 + 5 * z**2 / 3 - 5 * z + 4
    return np.select([z <= 1, z < 2], [near, far - 2 / (3 * np.maximum(z, 1))])


def bump_kernel(s):
    return np.select([s <= 0.5, s < 1], [1 - 6 * s**2 + 6 * s**3, 2 * (1 - s) ** 3])


def run_reader(program, *arguments):
    """The words of each line that the Fortran program prints."""
    text = subprocess.check_output([program, *arguments], text=True, timeout=60)
    return [line.split() for line in text.splitlines()]
