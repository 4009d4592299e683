"""A synthetic ensemble of the shape of Necker et al.'s: one NetCDF file per member.

`python benchmarks/workload.py FOLDER` writes one forecast at the paper's full size, 35 GB.
"""

import sys
from pathlib import Path

import netCDF4
import numpy as np

MEMBERS = 1000
MODEL_LEVELS = 30
SIZE = 40  # of a subsample
FULL_GRID = (230, 250)
VARIABLES = {
    "T": (280, 1, "K"),
    "QV": (5e-3, 5e-4, "kg kg-1"),
    "U": (5, 2, "m s-1"),
    "V": (0, 2, "m s-1"),
}
LEVELS = [975, 950, 925, *range(900, 99, -50)]
CYCLE = "20160529T0300"


def write_forecast(folder: Path, grid: tuple[int, int], members: int = MEMBERS) -> None:
    """Terrain-following levels, over mountains that hide the lowest pressure levels in places."""
    folder.mkdir(parents=True)
    random = np.random.default_rng(0)
    shape = (MODEL_LEVELS, *grid)
    y, x = np.indices(grid)
    surface = 101_000 - 12_000 * (np.sin(x / 11) * np.sin(y / 7)) ** 4
    sigma = np.linspace(0.995, 0.07, MODEL_LEVELS)[:, np.newaxis, np.newaxis]
    # Each field is a different stretch of one long row of profiles, which is quicker than drawing.
    columns = grid[0] * grid[1]
    steps = random.standard_normal((MODEL_LEVELS, columns + 5 * members), dtype=np.float32)
    spread_of_walk = np.sqrt(np.arange(1, MODEL_LEVELS + 1))[:, np.newaxis]
    pool = (steps.cumsum(axis=0) / spread_of_walk).astype("f4")
    starts = iter(random.permutation(5 * members))

    def noise() -> np.ndarray:
        start = next(starts)
        return pool[:, start : start + columns].reshape(shape)

    for member in range(1, members + 1):
        fields = {
            name: (mean + spread * noise(), units)
            for name, (mean, spread, units) in VARIABLES.items()
        }
        fields["PRES"] = (sigma * (surface + 50 * noise()[0]), "Pa")
        with netCDF4.Dataset(folder / f"mem{member:04d}.nc", "w") as file:
            for dim, length in zip("zyx", shape, strict=True):
                file.createDimension(dim, length)
                file.createVariable(dim, "f4", dim)[:] = np.arange(length)
            for name, (values, units) in fields.items():
                variable = file.createVariable(name, "f4", tuple("zyx"))
                variable.units = units
                variable[:] = values


if __name__ == "__main__":
    write_forecast(Path(sys.argv[1]), FULL_GRID)
