"""One run of the filter on Lorenz-96, against DAPPER's serial local EAKF with the same settings."""

import os
import sys
import tempfile
from functools import partial

import numpy as np
from measure import best_of, misses, report
from threadpoolctl import threadpool_limits

from ensloc.twin.filter.cycling import CyclingFilter, FilterSettings, FilterState, InflationChoice
from ensloc.twin.filter.geometry import ring_geometry
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.filter.scoring import mean_and_margin
from ensloc.twin.fits.tapers import taper
from ensloc.twin.models.lorenz96 import Lorenz96
from ensloc.twin.observations.ring import RingObservations

MEMBERS, INFLATION, RADIUS = 7, 1.07, 6  # DAPPER's own: of the anomalies, and of its taper
HALF_WIDTH = 1.82 * RADIUS
SPIN_UP, CYCLES, SEEDS = 200, 1000, 8


def ours(truth: np.ndarray, observations: np.ndarray, start: np.ndarray) -> float:
    model = Lorenz96()
    operator = RingObservations(model.grid, 1, 1, 1.0, is_linear=True)
    geometry, cycles = (
        ring_geometry(model.grid, operator.stations, is_direct=True),
        range(len(truth)),
    )
    localization, inflation = (
        fixed(taper(geometry, HALF_WIDTH)),
        InflationChoice("fixed", INFLATION**2),
    )
    filter = FilterSettings(
        geometry,
        operator,
        np.array([3.6]),
        localization,
        inflation,
        True,
        cycles,
        cycles[SPIN_UP:],
        range(0),
    )
    progress = FilterState.starting(filter, start)
    cycling_filter = CyclingFilter(filter, progress)
    for cycle in cycles:
        cycling_filter.analyse(model.forecast(progress.ensemble), truth[cycle], observations[cycle])
    return float(progress.sums[:, 0].sum() / progress.counts.sum())


def main() -> None:
    import dapper
    from dapper.da_methods import SL_EAKF
    from dapper.mods.Lorenz96.sakov2008 import HMM
    from dapper.tools import progressbar

    dapper.rc.comps["error_only"], progressbar.disable_progbar = True, True  # DAPPER at its fastest
    HMM.tseq.Ko = SPIN_UP + CYCLES - 1

    def theirs(truth: np.ndarray, observations: np.ndarray) -> float:
        method = SL_EAKF(N=MEMBERS, infl=INFLATION, loc_rad=RADIUS, rot=True)
        method.assimilate(HMM, truth, observations, liveplots=False)
        return float(method.stats.err.rms.a[SPIN_UP:].mean())

    errors = []
    for seed in range(1, SEEDS + 1):
        dapper.set_seed(seed)
        truth, observations = HMM.simulate()
        given = truth[1:], np.array(list(observations), float), HMM.X0.sample(MEMBERS)
        contenders = {"ours": partial(ours, *given), "theirs": partial(theirs, truth, observations)}
        errors.append([run() for run in contenders.values()])
    times = best_of(3, contenders)
    detail = ", ".join(
        f"{name} {1e6 * each / len(truth):.0f} µs a cycle" for name, each in times.items()
    )
    report("DAPPER's run / ours", times["theirs"] / times["ours"], detail, at_least=10)
    means, margins = mean_and_margin(np.array(errors))
    detail = f"ours {means[0]:.3f} ± {margins[0]:.3f}, theirs {means[1]:.3f} ± {margins[1]:.3f}"
    report(
        "Difference in RMSE / DAPPER's interval",
        abs(means[0] - means[1]) / margins[1],
        detail,
        at_most=1,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, threadpool_limits(1):
        os.environ |= {"HOME": home, "MPLBACKEND": "agg"}  # DAPPER makes a folder there
        main()
    sys.exit(bool(misses))
