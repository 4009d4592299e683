"""Maps along a meridian, and the model's radiances, against plain versions."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.ndimage import gaussian_filter1d

from ensloc.twin.filter.cycling import CyclingFilter, FilterSettings, FilterState, InflationChoice
from ensloc.twin.filter.geometry import globe_geometry
from ensloc.twin.fits.meridional_maps import fit_meridional_map
from ensloc.twin.fits.priors import Priors, Snapshot
from ensloc.twin.grids import Meridian
from ensloc.twin.models.monsoon.model import Monsoon
from ensloc.twin.models.monsoon.state import POINTS, by_name
from ensloc.twin.observations.mode_radiances import ModeRadiances
from ensloc.twin.observations.radiosondes import Radiosondes

COLUMNS = 48
REACH = 20  # columns, so that a window is more than one bundle, and most meet a wall
RADIUS = 2
MEMBERS = 8
GRID = Meridian(np.arange(COLUMNS) / 4, np.zeros(COLUMNS), [("A", 500.0), ("B", 500.0)])
OPERATOR = Radiosondes(GRID, 6, {"A": 0.3, "B": 0.3})
GEOMETRY = globe_geometry(GRID, OPERATOR.stations, OPERATOR.kinds, 1000)


def smooth_states(seed, members=64):
    noise = np.random.default_rng(seed).normal(size=(members, COLUMNS, 2))
    return gaussian_filter1d(noise, 3, axis=1).reshape(members, -1)


def correlations(y, states):
    """``[column, field]``."""
    return np.corrcoef(y, states.T)[0, 1:].reshape(-1, 2)


def neighbours(r, station, column):
    """``[neighbour, field]``, with zeros beyond the walls and the reach."""
    around = range(column - RADIUS, column + RADIUS + 1)
    return np.array(
        [r[n] if 0 <= n < COLUMNS and abs(n - station) <= REACH else [0, 0] for n in around]
    )


@pytest.fixture(scope="module")
def fitted():
    snapshots = [Snapshot(seed, smooth_states(seed), None) for seed in range(3)]
    priors = Priors(GEOMETRY, OPERATOR, lambda: iter(snapshots), len(snapshots), "held-out")
    parameters = fit_meridional_map(priors, MEMBERS, RADIUS, REACH, penalties=[1, 1e-9])
    return snapshots, parameters | {"meridional": parameters["meridional"][1]}


@pytest.mark.parametrize(("band", "separation"), [(0, -3), (0, 0), (0, 3), (1, -REACH), (1, 12)])
def test_a_map_is_the_least_squares_fit_of_its_band(fitted, band, separation):
    snapshots, parameters = fitted
    kind, field = 0, 1
    rows = []
    for station in OPERATOR.stations[GRID.latitude[OPERATOR.stations] // 5 == band]:
        column = station + separation
        for _, states, _ in snapshots if 0 <= column < COLUMNS else ():
            reference = correlations(states[:, 2 * station + kind], states)[column, field]
            for subsample in np.split(states, len(states) // MEMBERS):
                r = correlations(subsample[:, 2 * station + kind], subsample)
                rows.append([*neighbours(r, station, column)[:, field], reference])
    rows = np.array(rows)
    expected = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    found = parameters["meridional"][band, kind, :, 2 * (REACH + separation) + field]
    np.testing.assert_allclose(rows[:, :-1] @ found, rows[:, :-1] @ expected, atol=2e-3)


def test_the_filter_applies_a_map_and_leaves_the_further_values_alone(fitted):
    _, parameters = fitted
    weights = np.random.default_rng(0).uniform(-0.2, 0.5, parameters["meridional"].shape)
    prior = smooth_states(9, MEMBERS)
    values = OPERATOR.observe(smooth_states(10, 1))[0]

    states = prior.copy()
    observed = OPERATOR.observe(prior).copy()
    for number, kind in np.ndindex(values.shape):
        station = OPERATOR.stations[number]
        band = int(GRID.latitude[station] // 5)
        y = observed[:, number, kind].copy()
        share = 0.09 / (0.09 + y.var(ddof=1))
        change = (1 - share) * (values[number, kind] - y.mean())
        change = (change + (np.sqrt(share) - 1) * (y - y.mean())) / y.std()
        r = correlations(y, states)
        for column in np.flatnonzero(np.abs(np.arange(COLUMNS) - station) <= REACH):
            own = weights[band, kind].reshape(-1, 2 * REACH + 1, 2)[:, REACH + column - station]
            mapped = (own * neighbours(r, station, column)).sum(axis=0)
            points = states[:, 2 * column : 2 * column + 2]
            points += np.outer(change, mapped * points.std(axis=0))
        r = correlations(y, observed.reshape(MEMBERS, -1))
        subsets = GEOMETRY.observed.subsets[kind, np.minimum(abs(OPERATOR.stations - station), 30)]
        mapped = r * parameters["factors"][band, subsets, 0]
        observed += np.multiply.outer(change, mapped * observed.std(axis=0))

    settings = FilterSettings(
        GEOMETRY,
        OPERATOR,
        np.full(2, 1e3),
        parameters | {"meridional": weights},
        InflationChoice("fixed", 1),
        False,
        *[range(1)] * 3,
    )
    whole = np.hstack([prior, np.arange(MEMBERS)[:, np.newaxis]])
    cycling = CyclingFilter(settings, FilterState.starting(settings, whole))
    cycling.analyse(whole, np.zeros(GRID.size), values)
    posterior = cycling.finish().ensemble
    np.testing.assert_allclose(posterior[:, :-1], states, atol=1e-9)
    np.testing.assert_array_equal(posterior[:, -1], whole[:, -1])


def test_a_radiance_is_the_papers_integral():
    model = Monsoon()
    climate = np.random.default_rng(0).normal(size=(3, model.state_size))
    operator = ModeRadiances(model.grid, 64, 0.1, climate[:, :POINTS])
    assert operator.stations.tolist() == list(range(2, 256, 4))
    fields = {name: values[:, operator.stations] for name, values in by_name(climate).items()}
    q = fields["q"]
    depth = 16 * (0.1 * (q[1, 5] - q.min()) / np.ptp(q) + 0.05)
    theta_b, theta_1, theta_2 = (fields[f"theta_{name}"][1, 5] for name in "b12")

    def integrand(z, surface):
        absorption = surface * np.exp(-z / depth)
        theta = theta_1 * np.sin(np.pi * z / 16) + 2 * theta_2 * np.sin(np.pi * z / 8)
        return np.sqrt(2) * theta * absorption * np.exp(-depth * absorption)

    expected = []
    for peak in (2, 4, 6, 8, 10, 12):
        surface = np.exp(peak / depth) / depth
        expected.append(theta_b * np.exp(-depth * surface) + quad(integrand, 0, 16, (surface,))[0])
    np.testing.assert_allclose(operator.observe(climate[:, :POINTS])[1, 5], expected, atol=1e-3)
