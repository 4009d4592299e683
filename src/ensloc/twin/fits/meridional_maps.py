"""Localization maps on a meridian, where a correlation's neighbours are in the next columns.

As in De La Chevrotière and Harlim (2018), a map depends on the channel, the field, where the
station stands, and how far to its south or north the column lies. They fit one for each station.
Here the stations in a band of latitude share one, which makes up for having fewer snapshots.

A station's *window* holds the points of the columns within reach, from south to north.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, ratio
from ensloc.methods import maps
from ensloc.methods.column_samples import Parameters, moments_of
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.fits.priors import Priors
from ensloc.twin.grids import Meridian

_BAND = 5  # degrees of latitude


class _LargeEnsemble(NamedTuple):
    """Its anomalies, of length 1, so that their products are correlations."""

    of_subsamples: Floats  # [subsample, member, point]
    of_all: Floats  # [member, point]

    def at(self, points: slice) -> "_LargeEnsemble":
        return _LargeEnsemble(self.of_subsamples[..., points], self.of_all[:, points])


def fit_meridional_map(
    priors: Priors, members: int, radius: int, reach: int, penalties: Sequence[float]
) -> Parameters:
    """The weights w that minimise Σ (Σₖ wₖ rₖ − R)², over the subsamples of so many ``members``.

    R is the whole ensemble's correlation of an observation and a point, and rₖ a subsample's with
    the point k columns further north. ``radius`` bounds k, and ``reach`` is in columns too.
    The ``penalties`` are those of ``methods.maps.fit``. The result has a map for each of them, as
    ``meridional[penalty, band, kind, k, point of the window]``. Between two observations, of which
    the filter has only the later ones at hand, the map is a single factor.
    """
    geometry = priors.geometry
    kinds = geometry.observed.fields
    windows = [_WindowSums(geometry, column, radius, reach) for column in geometry.stations]
    between = np.zeros((2, len(windows) * kinds, len(windows) * kinds))  # Σ rR and Σ r²
    for snapshot in priors.read():
        observed = _large_ensemble(priors.operator.observe(snapshot.states), members)
        state = _large_ensemble(snapshot.states, members)
        for station, window in enumerate(windows):
            own = slice(station * kinds, (station + 1) * kinds)
            window.add(*_correlations(observed.at(own), state.at(window.points)))
            later = slice(own.start, None)
            r, reference = _correlations(observed.at(own), observed.at(later))
            between[:, own, later] += [r.sum(axis=0) * reference, (r * r).sum(axis=0)]

    bands = _bands(geometry)
    by_band = []
    for band in range(bands.max() + 1):
        grams = sum(windows[station].grams() for station in np.flatnonzero(bands == band))
        assert isinstance(grams, np.ndarray)
        by_band.append([maps.penalised_weights(grams, penalty).mT for penalty in penalties])
    return {
        "factors": _factors(geometry, bands, between, reach)[..., np.newaxis],
        "meridional": np.array(by_band, np.float32).swapaxes(0, 1),
        "bands": bands.astype(np.float32),
    }


class _WindowSums:
    """The sums over one station's window.

    The product of the neighbours a and b of one point is that of the neighbours 0 and b − a of
    another. So it is enough to keep one sum for each lag, in a window with a margin of zeros.
    """

    def __init__(self, geometry: Geometry, column: int, radius: int, reach: int) -> None:
        fields = geometry.state.fields
        first = max(column - reach, 0)
        end = min(column + reach + 1, geometry.state.sites)
        self.points = slice(first * fields, end * fields)  # of the state
        self._width = (2 * reach + 1) * fields  # of a window that meets no wall
        self._start = (first - column + reach) * fields  # in such a window
        self._shifts = range(0, (2 * radius + 1) * fields, fields)
        self._margin = radius * fields
        self._size = (end - first) * fields
        shape = (len(self._shifts), geometry.observed.fields)
        self._lagged = np.zeros((*shape, self._size + 2 * self._margin))
        self._with_reference = np.zeros((*shape, self._size))

    def add(self, r: Floats, reference: Floats) -> None:
        """From ``r[subsample, kind, point]`` and ``reference[kind, point]``."""
        total = np.pad(r.sum(axis=0), [(0, 0), (self._margin, self._margin)])
        for offset, shift in enumerate(self._shifts):
            self._with_reference[offset] += reference * total[:, shift : shift + self._size]
            pairs = max(self._size - shift, 0)
            products = np.einsum("skp,skp->kp", r[..., :pairs], r[..., shift:])
            self._lagged[offset, :, self._margin : self._margin + pairs] += products

    def grams(self) -> Floats:
        """``[kind, point, a, b]``: the sums of rₐ r_b, in which the last b stands for R."""
        offsets, kinds, _ = self._lagged.shape
        grams = np.zeros((offsets, offsets + 1, kinds, self._width))
        within_walls = grams[..., self._start : self._start + self._size]
        for a, b in product(range(offsets), repeat=2):
            shift = self._shifts[min(a, b)]
            within_walls[a, b] = self._lagged[abs(a - b), :, shift : shift + self._size]
        within_walls[:, -1] = self._with_reference
        return np.moveaxis(grams, (0, 1), (-2, -1))


def _large_ensemble(values: Floats, members: int) -> _LargeEnsemble:
    values = values.reshape(len(values), -1)
    subsamples = values[: len(values) // members * members].reshape(-1, members, values.shape[1])
    of_all = moments_of(values[np.newaxis]).unit[0]
    return _LargeEnsemble(moments_of(subsamples).unit.astype(np.float32), of_all.astype(np.float32))


def _correlations(observed: _LargeEnsemble, updated: _LargeEnsemble) -> tuple[Floats, Floats]:
    """``r[subsample, kind, point]`` and ``R[kind, point]``."""
    return observed.of_subsamples.mT @ updated.of_subsamples, observed.of_all.T @ updated.of_all


def _bands(geometry: Geometry) -> Integers:
    """Each station's, among those that have any."""
    assert isinstance(geometry.grid, Meridian)
    _, bands = np.unique(geometry.grid.latitude[geometry.stations] // _BAND, return_inverse=True)
    return bands


def _factors(geometry: Geometry, bands: Integers, between: Floats, reach: int) -> Floats:
    """``[band, subset]``: ΣrR / Σr² between observations. On the state, 1 marks the reach."""
    targets = geometry.observed
    by_station = between.reshape(2, targets.sites, targets.fields, targets.sites, targets.fields)
    sums = np.zeros((2, bands.max() + 1, len(geometry.distance)))
    for station, band in enumerate(bands):
        for site, distance in zip(targets.near[station], targets.classes[station], strict=True):
            if distance <= reach:
                sums[:, band, targets.subsets[:, distance]] += by_station[:, station, :, site]
    factors = np.nan_to_num(ratio(*sums))
    factors[:, geometry.state.subsets[:, : reach + 1]] = 1
    return factors
