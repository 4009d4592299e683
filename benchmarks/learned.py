"""Applying LEARNED to a column, against only computing that column's sample correlations."""

import sys

import numpy as np
from measure import best_of, misses, report, seconds
from threadpoolctl import threadpool_limits
from workload import SIZE

from ensloc.cli.demo.atmosphere import synthetic_cycle
from ensloc.core.statistics.slabs import sum_slab
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import PRESSURE
from ensloc.methods import learned
from ensloc.methods.column_samples import ColumnSample, Subsamples, Training

CYCLES, COLUMNS, AT_ONCE = 4, 1600, 160


def main() -> None:
    fields = [
        synthetic_cycle(index)[["t", "q", "u", "v"]].to_dataarray().to_numpy()
        for index in range(CYCLES)
    ]
    fields = [own.reshape(*own.shape[:3], -1) for own in fields]
    _, members, levels, width = fields[0].shape
    packed = sum(
        sum_slab(own, np.arange(members), SIZE, "full", np.ones((1, width))).packed[0]
        for own in fields
    )
    cycles = [own.transpose(3, 1, 0, 2).reshape(width, members, -1) for own in fields]
    samples = [ColumnSample(own, np.zeros(width, dtype=int), np.ones(width)) for own in cycles]
    training, fitted = (
        Training(Sums.unpack(packed, PRESSURE.levels(np.ones(levels)), SIZE), samples, "full"),
        {},
    )
    taken = seconds(lambda: fitted.update(learned.fit(training)))
    batches = cycles[0].reshape(-1, AT_ONCE, SIZE, training.points)[: COLUMNS // AT_ONCE]
    best = best_of(
        5,
        {
            "learned": lambda: [learned.apply(fitted, Subsamples(batch)) for batch in batches],
            "batched": lambda: [Subsamples(batch).own.correlations() for batch in batches],
            "corrcoef": lambda: [
                np.corrcoef(own, rowvar=False) for batch in batches for own in batch
            ],
        },
    )
    each = {name: f"{1e6 * value / COLUMNS:.0f} µs" for name, value in best.items()}
    report(
        "LEARNED / numpy.corrcoef",
        best["learned"] / best["corrcoef"],
        f"{each['learned']} and {each['corrcoef']}",
        at_most=20,
    )
    report(
        "LEARNED / batched correlations",
        best["learned"] / best["batched"],
        each["batched"],
        at_most=20,
    )
    report(f"Training on {training.points} points, seconds", taken)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
    sys.exit(bool(misses))
