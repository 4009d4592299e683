"""On Gaussian fields, where the best factor for each separation is known."""

import numpy as np
import pytest

from ensloc.core.vertical import PRESSURE
from ensloc.methods import registry
from ensloc.twin.filter.geometry import globe_geometry, ring_geometry
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.filter.scoring import RunScores, mean_and_margin
from ensloc.twin.fits import columns, elf, maps
from ensloc.twin.fits.correlation_error import correlation_rmsd
from ensloc.twin.fits.priors import Priors, Snapshot
from ensloc.twin.fits.tapers import taper
from ensloc.twin.grids import Globe, Ring
from ensloc.twin.models.atmosphere import Atmosphere
from ensloc.twin.observations.radiosondes import Radiosondes
from ensloc.twin.observations.ring import RingObservations

SIZE, MEMBERS = 24, 12


def ring_priors(members, count, spread=1.0):
    grid, random = Ring(SIZE), np.random.default_rng(0)
    operator = RingObservations(grid, 1, 1, 100.0, is_linear=True)
    geometry = ring_geometry(grid, operator.stations, is_direct=True)
    rho = np.exp(-((geometry.distance / 3) ** 2))
    covariance = rho[geometry.state.subsets[:, 0]] + 1e-6 * np.eye(SIZE)
    draws = random.multivariate_normal(np.zeros(SIZE), covariance, (count, members + 1))
    snapshots = [Snapshot(i, spread * own[1:], own[0]) for i, own in enumerate(draws)]
    return Priors(geometry, operator, lambda: iter(snapshots), "held-out"), rho


def test_the_methods_of_a_study_find_their_optimum_on_a_ring():
    priors, rho = ring_priors(120, 150)
    of_correlations = rho**2 / (rho**2 + (1 - rho**2) ** 2 / (MEMBERS - 1))
    of_regressions = rho**2 / (rho**2 + (1 - rho**2) / (MEMBERS - 3))
    of_covariances = rho**2 / (rho**2 + (1 + rho**2) / (MEMBERS - 1))
    eol, scalar_map = (
        columns.fit_from_sums(priors, MEMBERS, registry.named("SINGLE").fit_to_sums),
        maps.fit_map(priors, MEMBERS, 0, 0),
    )
    m15 = columns.fit_from_sums(priors, MEMBERS, registry.named("M15").fit_to_sums)
    np.testing.assert_allclose(eol["factors"].ravel(), of_correlations, atol=0.04)
    np.testing.assert_allclose(scalar_map["factors"], eol["factors"], atol=0.02)
    np.testing.assert_allclose(
        columns.fit_ggf(priors, MEMBERS)["factors"].ravel(), of_regressions, atol=0.03
    )
    np.testing.assert_allclose(
        m15["factors"].ravel(), of_covariances / of_covariances.max(), atol=0.03
    )

    tried = fixed(taper(priors.geometry, None)), eol, maps.fit_map(priors, MEMBERS, 2, 0)
    raw, scalar, vector = (correlation_rmsd(priors, MEMBERS, each) for each in tried)
    assert raw == pytest.approx(np.sqrt(np.mean((1 - rho**2) ** 2) * (1 / 11 + 1 / 107)), rel=0.04)
    assert vector < scalar < 0.6 * raw


@pytest.mark.parametrize("spread", [1, 0.7])
def test_the_elf_of_a_ring_is_the_known_optimum(spread):
    priors, rho = ring_priors(MEMBERS, 3000, spread)
    optimum = (spread**-2 + 1 / MEMBERS) * rho**2 / (rho**2 + (1 + rho**2) / (MEMBERS - 1))
    found = elf.ring_elf(priors)["factors"].ravel()
    np.testing.assert_allclose(found, optimum, atol=0.12 * optimum.max())
    assert (found.max() > 1.5) == (spread < 1)


def test_a_study_s_matrix_reaches_the_right_pairs_of_a_globe():
    fields = [("T", 400.0), ("T", 800.0), ("U", 400.0), ("U", 800.0), ("PS", 1000.0)]
    grid = Globe(np.array([0.0, 0, 40]), np.array([0.0, 40, 0]), fields)
    operator = Radiosondes(grid, 2, {"U": 1.0})
    geometry = globe_geometry(grid, operator.stations, operator.kinds, 9000)
    factor = np.random.default_rng(0).uniform(0.1, 1, (2, 2, 2, 2))
    found = columns.vertical_factors(geometry, ["U", "T"], PRESSURE.levels([800, 400]), factor)[
        geometry.state.subsets[:, 1]
    ]
    np.testing.assert_allclose(found[:, :4], factor[0, ::-1, ::-1, ::-1].reshape(2, 4))
    assert np.isnan(found[:, 4]).all()


def test_a_blow_up_counts_with_the_error_of_a_random_state():
    counts = np.array([25.0, 25, 0, 0])
    run = RunScores(
        0.2 * counts.reshape(4, 1, 1, 1) * np.ones((4, 4, 1, 1)), counts, 100, np.array([3.0])
    )
    assert run.rmse == pytest.approx((0.2 + 3 * np.sqrt(2)) / 2)
    assert run.has_diverged
    assert mean_and_margin(np.array([1.0, 2, 3])) == pytest.approx(
        (2, 4.3027 / np.sqrt(3)), rel=1e-4
    )


def test_a_limited_area_has_classes_of_its_own_spacing_and_only_its_own_regions():
    latitude, longitude = (each.ravel() for each in np.mgrid[45:55:0.5, 0:15:0.75])
    geometry = globe_geometry(
        Globe(latitude, longitude, [("T", 500.0)]), np.array([5]), [("T", 500.0)], 600
    )
    assert 20 < geometry.class_width < 30
    assert geometry.regions == ["globe", "north"]
    whole = Atmosphere(False, 12, 1).grid
    assert globe_geometry(whole, np.array([5]), [("T", 500.0)], 600).class_width == 200
