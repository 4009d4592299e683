import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ensloc.core.statistics.sec_table import sec_corrected
from ensloc.methods.taper_shapes import gaspari_cohn
from ensloc.twin.filter.cycling import CyclingFilter, FilterSettings, FilterState, InflationChoice
from ensloc.twin.filter.geometry import globe_geometry, ring_geometry
from ensloc.twin.filter.localizers import KNOTS, fixed, localizer_for
from ensloc.twin.fits.tapers import after_sec, tabulated, taper, untrained_cer
from ensloc.twin.grids import Globe, Ring
from ensloc.twin.models.lorenz96 import Lorenz96
from ensloc.twin.observations.radiosondes import Radiosondes
from ensloc.twin.observations.ring import RingObservations

FIELDS = [*((name, level) for name in "TUQ" for level in (250.0, 500.0, 850.0)), ("PS", 1000.0)]


def analyse(
    geometry,
    operator,
    localization,
    prior,
    values,
    inflation=("fixed", 1),
    rotation=False,
    cycles=1,
):
    climate, steps = np.full(len(geometry.variables), 1e3), range(cycles)
    filter = FilterSettings(
        geometry,
        operator,
        climate,
        localization,
        InflationChoice(*inflation),
        rotation,
        steps,
        steps,
        range(0),
    )
    progress = FilterState.starting(filter, prior)
    cycling_filter = CyclingFilter(filter, progress)
    for _ in steps:
        cycling_filter.analyse(prior, np.zeros(prior.shape[1]), values)
    return cycling_filter.finish()


def plain_filter(states, observed, values, errors, correct, scales=None, deviation=0):
    """Anderson (2003, 2009), an observation and a point at a time. `correct` maps a row of r."""
    size, first = states.shape[1], observed.copy()
    joint, inflation = np.hstack([states, observed]), None if scales is None else scales**2
    for index, (value, error) in enumerate(zip(values, errors, strict=True)):
        y = joint[:, size + index]
        prior = y.var(ddof=1)
        posterior = 1 / (1 / prior + 1 / error)
        mean = posterior * (y.mean() / prior + value / error)
        increments = mean + np.sqrt(posterior / prior) * (y - y.mean()) - y
        r = correct(index, np.corrcoef(joint.T)[size + index])
        for point in range(size if deviation else 0):
            gamma, old = min(abs(r[point]), 1), inflation[point]
            bare = first[:, index].var(ddof=1) / (1 + gamma * (scales[point] - 1)) ** 2
            misfit = value - first[:, index].mean()

            def likelihood(factor, gamma=gamma, bare=bare, misfit=misfit, error=error):
                theta2 = (1 + gamma * (np.sqrt(factor) - 1)) ** 2 * bare + error
                return np.exp(-(misfit**2) / (2 * theta2)) / np.sqrt(theta2)

            level, slope = likelihood(old), (likelihood(old + 1e-6) - likelihood(old - 1e-6)) / 2e-6
            roots = np.roots([slope, level, -slope * deviation**2])
            inflation[point] = max(old + roots[np.abs(roots).argmin()].real, 1)
        joint = joint + np.outer(increments, r * joint.std(axis=0) / y.std())
    return joint[:, :size], inflation


@pytest.fixture
def ring():
    random, grid = np.random.default_rng(0), Ring(13)
    operator = RingObservations(grid, 2, 3, 0.3, is_linear=True)
    prior = random.normal(size=(9, 13)) @ random.normal(size=(13, 13))
    return (
        ring_geometry(grid, operator.stations, is_direct=False),
        operator,
        prior,
        random.normal(size=7),
    )


@pytest.fixture
def globe():
    random = np.random.default_rng(1)
    latitude, longitude = (
        np.degrees(np.arcsin(random.uniform(-1, 1, 30))),
        random.uniform(0, 360, 30),
    )
    grid = Globe(latitude, longitude, FIELDS, never_negative=["Q"])
    operator = Radiosondes(grid, 8, {"T": 1.0, "PS": 2.0})
    prior = 20 + random.normal(size=(8, grid.size))
    geometry = globe_geometry(grid, operator.stations, operator.kinds, 12_000)
    return geometry, operator, prior, 20 + 3 * random.normal(size=32)


@pytest.mark.parametrize("rotation", [False, True])
def test_without_localization_it_is_the_kalman_filter(ring, rotation):
    geometry, operator, prior, values = ring
    found = analyse(
        geometry, operator, fixed(taper(geometry, None)), prior, values, ("fixed", 1.3), rotation
    ).ensemble
    h, b, mean = operator.observe(np.eye(13)).T, 1.3 * np.cov(prior.T), prior.mean(axis=0)
    gain = b @ h.T @ np.linalg.inv(h @ b @ h.T + 0.3 * np.eye(7))
    np.testing.assert_allclose(found.mean(axis=0), mean + gain @ (values - h @ mean), atol=1e-12)
    np.testing.assert_allclose(np.cov(found.T), b - gain @ h @ b, atol=1e-11)
    unrotated = analyse(
        geometry, operator, fixed(taper(geometry, None)), prior, values, ("fixed", 1.3)
    )
    assert np.allclose(found, unrotated.ensemble) != rotation


@pytest.mark.parametrize("kind", ["GC", "SEC", "MAP", "own"])
def test_each_kind_of_localization_on_a_ring(ring, kind):
    geometry, operator, prior, values = ring
    places = np.r_[np.arange(13), operator.stations]
    apart = (places - operator.stations[:, np.newaxis] + 6) % 13 - 6
    weights = np.random.default_rng(2).uniform(0, 0.4, (26, 3))

    def mapped(index, r):
        around = [np.r_[np.roll(r[:13], step), np.roll(r[13:], step)] for step in (1, 0, -1)]
        return np.sum(
            weights[apart[index] + 6 + 13 * (np.arange(20) >= 13)] * np.transpose(around), axis=1
        )

    def own(pairs):
        return np.exp(-pairs.distance / 4) * pairs.correlation**2

    localization, correct, tolerance = {
        "GC": (fixed(taper(geometry, 2.5)), lambda i, r: r * gaspari_cohn(apart[i], 2.5), 1e-11),
        "SEC": (after_sec(taper(geometry, None), 9), lambda i, r: sec_corrected(r, 9), 0.03),
        "MAP": ({"factors": weights[np.newaxis]}, mapped, 1e-11),
        "own": (
            tabulated(geometry, "own", own),
            lambda i, r: np.exp(-abs(apart[i]) / 4) * r**3,
            0.005,
        ),
    }[kind]
    expected, _ = plain_filter(prior, operator.observe(prior), values, [0.3] * 7, correct)
    found = analyse(geometry, operator, localization, prior, values)
    np.testing.assert_allclose(found.ensemble, expected, atol=tolerance)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-6), (np.float32, 2e-3)])
def test_a_globe_with_adaptive_inflation_against_a_plain_filter(globe, dtype, tolerance):
    geometry, operator, prior, values = globe
    grid, stations = geometry.grid, operator.stations
    columns = np.r_[np.repeat(np.arange(30), 10), np.repeat(stations, 4)]
    pressures = np.r_[[p for _, p in FIELDS] * 30, [p for _, p in operator.kinds] * 8]
    north, east = np.radians([grid.latitude[columns], grid.longitude[columns]])

    def correct(index, r):
        at = 300 + index
        cosine = np.sin(north) * np.sin(north[at]) + np.cos(north) * np.cos(north[at]) * np.cos(
            east - east[at]
        )
        km = geometry.class_width * np.rint(
            6371 * np.arccos(cosine.clip(-1, 1)) / geometry.class_width
        )
        return r * gaspari_cohn(km, 4000) * gaspari_cohn(np.log(pressures / pressures[at]), 0.9)

    inflation, errors = np.ones(300), np.tile(operator.error_variances, 8)
    for _ in range(2):  # the second time, the prior is inflated
        scales = np.sqrt(1 + 0.9 * (inflation - 1))
        inflated = prior.mean(axis=0) + scales * (prior - prior.mean(axis=0))
        observed = operator.observe(inflated).reshape(8, -1)
        expected, inflation = plain_filter(inflated, observed, values, errors, correct, scales, 0.6)
    found = analyse(
        geometry,
        operator,
        fixed(taper(geometry, 4000, 0.9)),
        prior.astype(dtype),
        values,
        ("adaptive", 0.6),
        cycles=2,
    )
    assert inflation.max() > 1.5
    np.testing.assert_allclose(found.ensemble, expected, atol=tolerance)
    np.testing.assert_allclose(
        found.inflation.reshape(30, -1)[:, :10].ravel(), inflation, atol=tolerance
    )


def test_humidity_stays_at_zero_or_above_and_a_point_without_spread_is_left_alone(globe):
    geometry, operator, prior, values = globe
    prior = (prior - 20).reshape(8, 30, 10)
    prior[..., 6:9], prior[..., 0] = np.abs(prior[..., 6:9]), 5
    found = analyse(
        geometry, operator, fixed(taper(geometry, None)), prior.reshape(8, -1), values - 20
    )
    columns = found.ensemble.reshape(prior.shape)
    assert columns[..., 6:9].min() == 0 > columns[..., 3:6].min()
    assert (columns[..., 0] == 5).all()


@pytest.mark.parametrize("wild", [np.nan, np.inf, 1e200])
def test_a_run_that_blows_up_is_marked(ring, wild):
    geometry, operator, prior, values = ring
    prior[0, 0] = wild
    found = analyse(geometry, operator, after_sec(taper(geometry, None), 9), prior, values)
    assert found.has_blown_up
    assert not found.counts.any()


def test_cer_learns_the_correlations_that_it_is_shown():
    random, grid = np.random.default_rng(3), Ring(8)
    operator = RingObservations(grid, 1, 1, 1e6, is_linear=True)
    geometry = ring_geometry(grid, operator.stations, is_direct=True)
    parameters = untrained_cer(geometry, taper(geometry, None))
    for _ in range(400):
        noise = random.normal(size=(10, 8))
        prior = noise + np.roll(noise, 1, axis=1)  # neighbours have 0.5, and all others 0
        parameters |= analyse(geometry, operator, parameters, prior, np.zeros(8)).learnt
    localizer = localizer_for(geometry, parameters, 10, np.dtype(float))
    localizer.look_at(prior, prior)
    at_a_quarter = localizer.curves.values[parameters["curve_of"], np.searchsorted(KNOTS, 0.25)]
    np.testing.assert_allclose(at_a_quarter[np.abs(geometry.distance) == 1], 0.45, atol=0.07)
    np.testing.assert_allclose(at_a_quarter[np.abs(geometry.distance) > 1], 0.03, atol=0.07)


def test_lorenz96_against_another_integrator():
    model = Lorenz96(forcing=7.0, step=0.005, steps=40)
    start = Lorenz96().start(np.random.default_rng(0))

    def slope(_, x):
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 7

    expected = solve_ivp(slope, (0, 0.2), start, rtol=1e-11, atol=1e-11).y[:, -1]
    np.testing.assert_allclose(model.forecast(np.tile(start, (3, 1))), [expected] * 3, atol=1e-5)
