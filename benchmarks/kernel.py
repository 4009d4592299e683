"""All of ``column_statistics`` against a ``numpy.corrcoef`` loop for the EOL's sums alone."""

import sys
import time

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import ensloc

MEMBERS, VARIABLES, LEVELS, COLUMNS, SIZE = 1000, 4, 20, 400, 40
TARGET = 3
ROUNDS = 7


def corrcoef_loop(columns: np.ndarray, subsamples: np.ndarray) -> np.ndarray:
    """The EOL from ``columns[column, member, point]``, the layout that suits this loop best."""
    products = np.zeros((columns.shape[2],) * 2)
    squares = np.zeros_like(products)
    for column in columns:
        reference = np.corrcoef(column, rowvar=False)
        for members in subsamples:
            sample = np.corrcoef(column[members], rowvar=False)
            products += sample * reference
            squares += sample * sample
    return np.maximum(products / squares, 0)


def main() -> int:
    random = np.random.default_rng(0)
    values = random.standard_normal((VARIABLES, MEMBERS, LEVELS, COLUMNS), dtype=np.float32)
    values = values.cumsum(axis=2) + 280
    ensemble = xr.Dataset(
        {f"v{index}": (("member", "level", "column"), field) for index, field in enumerate(values)},
        {"level": np.linspace(1000, 100, LEVELS)},
    )
    columns = np.ascontiguousarray(values.transpose(3, 1, 0, 2)).reshape(COLUMNS, MEMBERS, -1)

    statistics = ensloc.column_statistics(ensemble, size=SIZE)  # compiles, too
    subsamples = statistics["subsample_members"].to_numpy()
    expected = corrcoef_loop(columns, subsamples)
    found = ensloc.eol(statistics).to_numpy().reshape(expected.shape)
    np.testing.assert_allclose(found, expected, atol=1e-6)

    contenders = {
        "column_statistics": lambda: ensloc.column_statistics(ensemble, size=SIZE),
        "numpy.corrcoef loop": lambda: corrcoef_loop(columns, subsamples),
    }
    best = dict.fromkeys(contenders, np.inf)
    with threadpool_limits(1):
        for _ in range(ROUNDS):  # in turns, so that a busy moment slows both
            for name, contender in contenders.items():
                began = time.perf_counter()
                contender()
                best[name] = min(best[name], time.perf_counter() - began)
    for name, seconds in best.items():
        print(f"{name:<22}{1000 * seconds / COLUMNS:6.2f} ms a column")
    ours, theirs = best.values()
    print(f"{theirs / ours:.1f} times faster; the target is {TARGET}")
    return int(theirs / ours < TARGET)


if __name__ == "__main__":
    sys.exit(main())
