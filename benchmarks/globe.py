"""The analysis on the globe: against the ensemble's forecast, and against its observations."""

import sys
from collections.abc import Callable

import numpy as np
from measure import best_of, misses, report
from threadpoolctl import threadpool_limits

from ensloc.twin.filter.cycling import CyclingFilter, FilterSettings, FilterState
from ensloc.twin.filter.geometry import globe_geometry
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.fits.tapers import taper
from ensloc.twin.models.atmosphere import Atmosphere
from ensloc.twin.observations.radiosondes import Radiosondes
from ensloc.twin.settings.experiment import USUAL_INFLATION

MEMBERS = 20
HALF_WIDTH = 3000  # km
VERTICAL_HALF_WIDTH = 1.5
ERRORS = {"PS": 2.0, "T": 3.0, "U": 3.0, "V": 3.0}


def analysis(model: Atmosphere, states: np.ndarray, stations: int) -> Callable[[], object]:
    """All that a worker does for one, with the scores and the setting up of its tables."""
    truth = states[0]
    ensemble = states[1:]
    operator = Radiosondes(model.grid, stations, ERRORS)
    geometry = globe_geometry(model.grid, operator.stations, operator.kinds, 2 * HALF_WIDTH)
    observed_truth = operator.observe(truth[np.newaxis])[0]
    values = np.random.default_rng(0).normal(observed_truth, np.sqrt(operator.error_variances))
    settings = FilterSettings(
        geometry=geometry,
        operator=operator,
        climate=np.full(len(geometry.variables), np.inf),  # so that nothing counts as a blow-up
        localization=fixed(taper(geometry, HALF_WIDTH, VERTICAL_HALF_WIDTH)),
        inflation=USUAL_INFLATION,
        rotation=False,
        cycles=range(1),
        scored=range(1),
        kept=range(0),
    )

    def analyse() -> FilterState:
        cycling_filter = CyclingFilter(settings, FilterState.starting(settings, ensemble))
        cycling_filter.analyse(ensemble, truth, values)
        return cycling_filter.finish()

    assert analyse().cycle == 1
    return analyse


def main() -> None:
    model = Atmosphere(is_moist=False, hours=12, spin_up_days=60)  # the cheaper of the two
    states = [model.start(np.random.default_rng(0))[np.newaxis]]
    for _ in range(MEMBERS):
        states.append(model.forecast(states[-1]))
    ensemble = np.concatenate(states)
    contenders = {str(stations): analysis(model, ensemble, stations) for stations in (45, 180, 720)}
    times = best_of(3, contenders | {"forecast": lambda: model.forecast(ensemble[1:])})
    detail = f"{times['180']:.2f} s and {times['forecast']:.2f} s"
    report(
        "Analysis of 180 radiosondes / forecast of the dry core",
        times["180"] / times["forecast"],
        detail,
        at_most=1,
    )
    for few, many in (("45", "180"), ("180", "720")):
        report(f"Analysis of {many} radiosondes / of {few}", times[many] / times[few], at_most=4.8)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
    sys.exit(bool(misses))
