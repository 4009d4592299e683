"""On Gaussian fields, where the best factor for each separation is known."""

import numpy as np
import pytest

from ensloc.core.vertical import PRESSURE
from ensloc.methods import registry
from ensloc.twin.filter.geometry import globe_geometry, ring_geometry
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.fits import columns, elf, maps
from ensloc.twin.fits.correlation_error import correlation_rmsd
from ensloc.twin.fits.priors import Priors, Snapshot
from ensloc.twin.fits.tapers import taper
from ensloc.twin.grids import Globe, Ring
from ensloc.twin.observations.radiosondes import Radiosondes
from ensloc.twin.observations.ring import RingObservations

SIZE = 24
MEMBERS = 12
REFERENCE_MEMBERS = 120


def ring_priors(members, snapshots, spread=1.0, seed=0):
    """With the true correlation of each subset."""
    grid = Ring(SIZE)
    operator = RingObservations(grid, 1, 1, 100.0, is_linear=True)
    geometry = ring_geometry(grid, operator.stations, is_direct=True)
    rho = np.exp(-((geometry.distance / 3) ** 2))
    covariance = rho[geometry.state.subsets[:, 0]] + 1e-6 * np.eye(SIZE)
    noise = np.random.default_rng(seed).normal(size=(snapshots, members + 1, SIZE))
    draws = noise @ np.linalg.cholesky(covariance).T
    kept = [Snapshot(cycle, spread * draw[1:], draw[0]) for cycle, draw in enumerate(draws)]
    return Priors(geometry, operator, lambda: iter(kept), len(kept), "held-out"), rho


def test_the_methods_of_a_study_find_their_optimum_on_a_ring():
    priors, rho = ring_priors(REFERENCE_MEMBERS, 1000)
    of_correlations = rho**2 / (rho**2 + (1 - rho**2) ** 2 / (MEMBERS - 1))
    of_regressions = rho**2 / (rho**2 + (1 - rho**2) / (MEMBERS - 3))
    of_covariances = rho**2 / (rho**2 + (1 + rho**2) / (MEMBERS - 1))
    eol = columns.fit_to_sums(priors, MEMBERS, registry.named("SINGLE"))
    m15 = columns.fit_to_sums(priors, MEMBERS, registry.named("M15"))
    ggf = columns.fit_to_columns(priors, MEMBERS, registry.named("GGF"))
    scalar_map = maps.fit_map(priors, MEMBERS, radius=0, reach=0)
    np.testing.assert_allclose(eol["factors"].ravel(), of_correlations, atol=0.04)
    np.testing.assert_allclose(scalar_map["factors"], eol["factors"], atol=0.02)
    np.testing.assert_allclose(ggf["factors"].ravel(), of_regressions, atol=0.03)
    normalized = of_covariances / of_covariances.max()
    np.testing.assert_allclose(m15["factors"].ravel(), normalized, atol=0.03)


def test_a_vector_map_has_less_correlation_error_than_a_factor_and_that_less_than_none():
    priors, rho = ring_priors(REFERENCE_MEMBERS, 400)
    eol = columns.fit_to_sums(priors, MEMBERS, registry.named("SINGLE"))
    vector_map = maps.fit_map(priors, MEMBERS, radius=2, reach=0)
    unlocalized = correlation_rmsd(priors, MEMBERS, fixed(taper(priors.geometry, None)))
    scalar = correlation_rmsd(priors, MEMBERS, eol)
    vector = correlation_rmsd(priors, MEMBERS, vector_map)
    held_out = REFERENCE_MEMBERS - MEMBERS
    variance = np.mean((1 - rho**2) ** 2) * (1 / (MEMBERS - 1) + 1 / (held_out - 1))
    assert unlocalized == pytest.approx(np.sqrt(variance), rel=0.04)
    assert vector < scalar < 0.6 * unlocalized


@pytest.mark.parametrize("spread", [1, 0.7])
def test_the_elf_of_a_ring_is_the_known_optimum(spread):
    priors, rho = ring_priors(MEMBERS, 8000, spread)
    optimum = (spread**-2 + 1 / MEMBERS) * rho**2 / (rho**2 + (1 + rho**2) / (MEMBERS - 1))
    factors = elf.ring_elf(priors)["factors"].ravel()
    np.testing.assert_allclose(factors, optimum, atol=0.12 * optimum.max())
    assert (factors.max() > 1.5) == (spread < 1)


def test_a_study_s_matrix_reaches_the_right_pairs_of_a_globe():
    fields = [("T", 400.0), ("T", 800.0), ("U", 400.0), ("U", 800.0), ("PS", 1000.0)]
    grid = Globe(np.array([0.0, 0, 40]), np.array([0.0, 40, 0]), fields)
    operator = Radiosondes(grid, 2, {"U": 1.0})
    geometry = globe_geometry(grid, operator.stations, operator.kinds, 9000)
    # The study has its variables and its levels in the opposite order.
    factor = np.random.default_rng(0).uniform(0.1, 1, (2, 2, 2, 2))
    by_subset = columns.vertical_factors(geometry, ["U", "T"], PRESSURE.levels([800, 400]), factor)
    by_kind_and_field = by_subset[geometry.state.subsets[:, 1]]
    np.testing.assert_allclose(by_kind_and_field[:, :4], factor[0, ::-1, ::-1, ::-1].reshape(2, 4))
    assert np.isnan(by_kind_and_field[:, 4]).all()
