"""One repeat of M15 for one variable the size of a regional model's: moments, fit and memory."""

import resource
import sys
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_limits

from ensloc.core.arrays import spans
from ensloc.core.separation import Classes, Sphere
from ensloc.core.vertical import PRESSURE
from ensloc.methods.m15.class_sums import ClassSums, PairSampler, SlabReader, sum_classes
from ensloc.methods.m15.raw import with_true_moments
from ensloc.methods.m15.repeats import LengthEstimator

MEMBERS = 50
LEVELS = 90
ROWS = 250
COLUMNS = 230
SPACING = 3.2  # km
CLASSES = Classes(width=5.0, size=60)
PAIRS = 10_000  # per class

MOST_TIMES_PRODUCTS = 3
FIT_SECONDS = 30
MOST_GB = 4

Result = TypeVar("Result")


def synthetic_ensemble() -> np.ndarray:
    """``[member, level, column]``, with a horizontal correlation length that grows upwards."""
    random = np.random.default_rng(0)
    values = np.empty((MEMBERS, LEVELS, ROWS * COLUMNS), dtype=np.float32)
    aloft = np.linspace(0, np.pi / 2, LEVELS, dtype=np.float32)[:, np.newaxis, np.newaxis]
    for member in values:
        # Smoothed on a coarser grid, which is quicker to make and no quicker to diagnose.
        noise = random.standard_normal((2, LEVELS, ROWS // 2, COLUMNS // 2), dtype=np.float32)
        small = 2 * gaussian_filter(noise[0], (3, 2, 2))
        large = 5 * gaussian_filter(noise[1], (3, 5, 5))
        field = np.cos(aloft) * small + np.sin(aloft) * large
        member[:] = 280 + 10 * field.repeat(2, axis=1).repeat(2, axis=2).reshape(LEVELS, -1)
    return values


def products_alone(pairs: int) -> float:
    """The seconds for each pair's two products, x yᵀ and x² (y²)ᵀ, at BLAS's best.

    The operands stay in the cache, and the second product is taken for many pairs at once.
    """
    at_once = 8
    rounds = 500
    x, y = np.random.default_rng(0).random((2, at_once, MEMBERS, LEVELS), dtype=np.float32)
    covariances = np.empty((at_once, LEVELS, LEVELS), dtype=np.float32)

    def multiply() -> None:
        for _ in range(rounds):
            np.matmul(x.mT, y, out=covariances)
            np.matmul(x.reshape(-1, LEVELS).T, y.reshape(-1, LEVELS), out=covariances[0])

    return min(timed(multiply)[1] for _ in range(10)) * pairs / (at_once * rounds)


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def sums_of(values: np.ndarray, pairs: int) -> ClassSums:
    """All that a worker does once the values are read: tree, masks, draw and sums."""
    north, east = np.indices((ROWS, COLUMNS)).reshape(2, -1)[:, : values.shape[2]] * SPACING / 111.2
    sampler = PairSampler(Sphere.of(north, east), CLASSES, pairs, threshold=1e-12, seed=0)
    reader = SlabReader(lambda slab: values[:, :, slab], spans(len(north), 2000), MEMBERS)
    return sum_classes(reader, np.ones(len(north), dtype=bool), sampler, [0])


def main() -> int:
    values = synthetic_ensemble()
    levels = PRESSURE.levels(np.geomspace(1000, 50, LEVELS))
    estimator = LengthEstimator(CLASSES.centres, levels, min_pairs=1000, target_size=None)
    with threadpool_limits(1):
        estimator.lengths(with_true_moments(sums_of(values[:, :, :500], 10)))  # compiles
        sums, summing = timed(lambda: sums_of(values, PAIRS))
        products = products_alone(CLASSES.size * PAIRS)
        lengths, fitting = timed(lambda: estimator.lengths(with_true_moments(sums)))
    np.testing.assert_array_equal(sums.moments[0, 0], PAIRS)
    assert np.isfinite(lengths.median).all()
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9

    times = summing / products
    allowed = max(summing, FIT_SECONDS)
    print(f"Matrix products alone {products:6.1f} s")
    print(
        f"Moments               {summing:6.1f} s, {times:.1f} times; at most {MOST_TIMES_PRODUCTS}"
    )
    print(f"Fit and acceptance    {fitting:6.1f} s; at most {allowed:.0f}")
    print(f"Peak memory           {gigabytes:6.1f} GB with the ensemble; under {MOST_GB}")
    return int(times > MOST_TIMES_PRODUCTS or fitting > allowed or gigabytes >= MOST_GB)


if __name__ == "__main__":
    sys.exit(main())
