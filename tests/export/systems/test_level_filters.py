"""The vertical tapers that the systems build on their levels, against their output or theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ensloc.core.vertical import DEPTH, LEVELS_UPWARDS, PRESSURE
from ensloc.export.systems import SYSTEMS, nicas
from ensloc.export.systems.jedi_getkf import leading_modes
from ensloc.export.systems.recursive_filter import filter_root
from support.exports import gaspari_cohn

SIX = PRESSURE.levels([950, 850, 700, 500, 300, 200])
FINE = LEVELS_UPWARDS.levels(np.arange(1, 202))


def level_filter(name, levels):
    return SYSTEMS[name].on(levels).scheme.shape.level_filter


def taper(name, levels, half_width):
    return level_filter(name, levels).between(levels.positions, levels.positions, half_width)


def test_the_recursive_filter_is_gsis():
    """Printed by new_factorization_rf_z in hybrid_ensemble_isotropic.F90 of GSI b0e3cba, compiled,
    for s_ens_v = -0.4 and layers that end at 1000, 850, 650, 450, 300 and 200 hPa."""
    root = filter_root(0.4 / -np.diff(np.log([1000, 850, 650, 450, 300, 200])))
    from_lowest = [1, 0.90118309332747, 0.34163278792661, 0.06678765724491, 0.00789811068022]
    from_highest = [0.00789811068022, 0.02508642855654, 0.11475628575252, 0.45191208263956, 1]
    assert_allclose((root @ root.T)[[0, -1]], [from_lowest, from_highest], atol=1e-12)


@pytest.mark.parametrize(
    ("levels", "half_width", "from_lowest"),
    [
        (SIX, 0.5, [1, 0.93184, 0.409869, 0.051932, 0.002616, 0.00009]),
        (SIX, 3, [1, 0.998924, 0.991684, 0.955686, 0.832731, 0.734368]),
        # In ln p, it cuts a length to the number of levels, so it cannot be turned off.
        (SIX, 50, [1, 0.998918, 0.992029, 0.975511, 0.952576, 0.9349]),
        (FINE.take(slice(6)), 3, [1, 0.797831, 0.400451, 0.153611, 0.044692, 0.010849]),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_trials_have_what_gsi_makes_of_our_namelist(levels, half_width, from_lowest, order):
    """Printed by init_rf_z and that filter, after they had read the export."""
    in_order = levels.take(slice(None, None, order))
    assert_allclose(taper("gsi", in_order, half_width)[::order, ::order][0], from_lowest, atol=3e-6)


def test_gsi_relates_two_bands_through_their_square_roots():
    """Likewise, for two blocks of hybens_info: bkerror_a_en applies one root after the other."""
    lengths = np.array([0.548, 0.548, 0.822, 1.1, 1.1, 0.548])
    others = np.array([0.274, 0.274, 0.411, 0.548, 0.548, 0.274])
    at = SIX.positions
    one, other = (
        level_filter("gsi", SIX).root(at, np.sqrt(10 / 3) * own) for own in (lengths, others)
    )
    from_lowest = [0.931887, 0.955464, 0.74007, 0.474623, 0.27946, 0.122904]
    assert_allclose((one @ other.T)[0], from_lowest, atol=1e-6)


def test_the_kernels_of_nicas_are_those_of_its_tables():
    """func_hor and func_ver in tools_gc99.fypp of SABER 0f2b09b, at tenths of the support."""
    horizontal = [0.94459916, 0.80041852, 0.60715551, 0.40620171, 0.23452434, 0.11462341]
    vertical = [0.94599971, 0.80799930, 0.62199983, 0.42400018, 0.25, 0.12800035]
    half_widths = 1.89737 * np.arange(1, 7) / 10
    assert_allclose(nicas.horizontal_profile(half_widths), horizontal, atol=1e-3)
    root = nicas.vertical_root(np.arange(401.0), np.full(401, 100.0), on_all_levels=True)
    assert_allclose((root @ root.T)[200, 210:261:10], vertical, atol=1e-3)


def test_nicas_works_on_a_few_of_the_levels():
    """compute_vertical in type_nicas_cmp.fypp: those over an eighth of a support apart."""
    root = nicas.vertical_root(np.arange(10.0), np.full(10, 20.0))
    assert np.flatnonzero(root.any(axis=0)).tolist() == [0, 3, 6, 9]
    triangles = np.array([[1, 0.7, 0.4, 0.1], [0.7, 1, 0.7, 0.4]])
    expected = triangles[0] @ triangles[1] / np.prod(np.linalg.norm(triangles, axis=1))
    assert (root @ root.T)[0, 3] == pytest.approx(expected)


def test_nicas_relates_no_levels_that_are_half_a_support_apart():
    root = nicas.vertical_root(np.arange(5.0), np.full(5, 2.0))
    assert_allclose(root, np.eye(5))


@pytest.mark.parametrize(("name", "tolerance"), [("gsi", 0.03), ("saber-diffusion", 0.002)])
def test_on_fine_even_levels_the_filters_are_gaussians(name, tolerance):
    gaussian = np.exp(-((np.arange(-100, 101) / 8) ** 2) / 2)
    assert_allclose(taper(name, FINE, 8 * np.sqrt(10 / 3))[100], gaussian, atol=tolerance)


def test_diffusion_counts_in_levels_whatever_their_depths():
    uneven = DEPTH.levels([0, 10, 30, 100, 400])
    even = DEPTH.levels([0, 100, 200, 300, 400])
    assert_allclose(taper("saber-diffusion", uneven, 200), taper("saber-diffusion", even, 200))


def test_the_getkf_keeps_its_share_of_the_modes_and_all_of_the_trace():
    """truncateEvecs in generic/VerticalLocEV.h of OOPS b2e6d27."""
    positions = np.arange(30.0)
    root = leading_modes(positions, np.full(30, 8.0))
    eigenvalues = np.linalg.eigvalsh(gaspari_cohn(abs(positions - positions[:, np.newaxis]) / 8))
    share = np.cumsum(eigenvalues[::-1]) / 30
    count = root.any(axis=0).sum()
    assert share[count - 2] < 0.99 <= share[count - 1]
    assert_allclose(np.sum(root**2, axis=0)[:count], eigenvalues[::-1][:count] / share[count - 1])


@pytest.mark.parametrize("name", ["gsi", "jedi-var", "saber-diffusion"])
def test_between_levels_the_taper_stays_valid(name):
    at = np.log([1000, 900, 850, 610, 250, 100])
    between = level_filter(name, SIX).between(at, at, 0.7)
    assert_allclose(np.diag(between), 1)
    assert np.linalg.eigvalsh(between)[0] > -1e-12
    assert level_filter(name, SIX).between(np.array([np.nan]), at, 0.7).min() == 1
    assert level_filter(name, SIX).between(at, at, np.inf).min() == 1
