import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import ensloc
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import PRESSURE
from ensloc.core.vertical.regridding import matrix_onto
from ensloc.methods import registry
from ensloc.methods.eol import optimal_factor
from ensloc.methods.modes import modes_of
from ensloc.methods.psd import nearest_psd, repaired
from support.needs import real_file


def by_square_root(matrix, weights, diagonal):
    """An independent solver: BFGS on a full square root, whose rows are scaled to the diagonal."""

    def valid(flat):
        root = flat.reshape(matrix.shape)
        root = root * (np.sqrt(diagonal) / np.linalg.norm(root, axis=1))[:, np.newaxis]
        return root @ root.T

    start = np.eye(len(matrix)).ravel()
    return valid(minimize(lambda x: np.sum(weights * (valid(x) - matrix) ** 2), start, tol=1e-7).x)


def test_the_example_of_higham():
    found = nearest_psd(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]), np.ones((3, 3)), np.ones(3))
    assert_allclose(found[0], [1, 0.7607, 0.1573], atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_an_independent_solver(seed):
    random = np.random.default_rng(seed)
    matrix, weights = random.uniform(-0.5, 1.5, (5, 5)), 10 ** random.uniform(-2, 0, (5, 5))
    diagonal = random.uniform(0.3, 1, 5) if seed % 2 else np.ones(5)
    found = nearest_psd(matrix, weights, diagonal)
    assert np.linalg.eigvalsh(found)[0] < 1e-8  # or there was nothing to repair
    assert_allclose(found, by_square_root(matrix, weights, diagonal), atol=2e-4)


@pytest.mark.parametrize("grouping", ["single", "self", "all"])
def test_minimises_the_scored_error_and_keeps_the_groups(grouping):
    random = np.random.default_rng(0)
    squares, products = (
        (each + each.T).reshape(2, 3, 2, 3)
        for each in (random.uniform(0.1, 1, (6, 6)), random.uniform(0, 1, (6, 6)) ** 2)
    )
    sums = Sums(
        squares, squares, products, *[squares] * 9, levels=PRESSURE.levels(np.ones(3)), size=10
    )
    factor = optimal_factor(sums, grouping)
    found = registry.named(f"{grouping.upper()}-PSD").fit_to_sums(sums).factor
    assert_allclose(np.einsum("vlvl->vl", found), np.einsum("vlvl->vl", factor))
    assert np.allclose(found[0, :, 0], found[1, :, 1]) == (grouping != "single")
    assert np.allclose(found[0, :, 0], found[0, :, 1]) == (grouping == "all")

    def error(alpha):
        return np.sum(alpha * (alpha * squares - 2 * products))

    # The problem is convex, so no step towards another valid matrix of its kind may help.
    assert error(found) > error(factor) + 1e-3
    for _ in range(20):
        weights = random.uniform(0, 1, squares.shape) ** 4
        other = repaired(factor, weights, unit_diagonal=False)
        assert error(0.99 * found + 0.01 * other) > error(found) - 1e-7


SHAPE = st.shared(st.tuples(st.integers(1, 3), st.integers(1, 4)).map(lambda point: point * 2))


@given(
    arrays(float, SHAPE, elements=st.floats(0, 2) | st.just(np.nan)),
    arrays(float, SHAPE, elements=st.floats(1e-3, 1e3) | st.just(0)),
    st.booleans(),
)
def test_any_repair_is_valid_and_stays_so_on_other_levels(factor, squares, unit_diagonal):
    found = repaired(factor, squares, unit_diagonal=unit_diagonal)
    diagonal = 1 if unit_diagonal else np.einsum("vlvl->vl", np.nan_to_num(factor, nan=1))
    assert_allclose(np.einsum("vlvl->vl", found), diagonal, atol=1e-11)
    levels = PRESSURE.levels(np.geomspace(900, 200, factor.shape[1]))
    weights = levels.weights_onto(PRESSURE.levels(np.linspace(200, 900, 7)))
    for each in (found, matrix_onto(found, weights)):
        matrix = each.reshape(each.shape[0] * each.shape[1], -1)
        assert_allclose(matrix, matrix.T, atol=1e-14)
        assert np.linalg.eigvalsh(matrix)[0] > -1e-10
        assert not unit_diagonal or np.allclose(np.diag(matrix), 1, atol=1e-12)


def test_a_valid_matrix_is_left_alone():
    matrix = np.corrcoef(np.random.default_rng(0).standard_normal((6, 4)))
    assert_allclose(nearest_psd(matrix, 1 + abs(matrix), np.ones(6)), matrix, atol=1e-12)


def test_a_truncation_leaves_no_point_without_variance():
    matrix = np.eye(10)
    matrix[:9, :9] = 1
    leading = modes_of(matrix).leading(0.8)
    assert_allclose(leading.variance_kept, [0.9, 1])
    assert_allclose(leading.restored_root @ leading.restored_root.T, matrix, atol=1e-12)


def test_validity_keeps_most_of_the_gain_on_speedy():
    ensemble = ensloc.open_ensemble(f"{real_file('ensembles/speedy')}/{{cycle}}.nc")
    *training, verification = (
        Sums.from_dataset(ensloc.column_statistics(ensemble.isel(cycle=cycle).load(), size=40))
        for cycle in range(ensemble.sizes["cycle"])
    )
    sums = sum(training[1:], training[0])
    factors = [
        registry.named(name).fit_to_sums(sums).factor for name in ("RAW", "SINGLE", "SINGLE-PSD")
    ]
    raw, eol, valid = (np.sqrt(verification.error_sums().squared_error(f).sum()) for f in factors)
    lowest = [np.linalg.eigvalsh(f.reshape(np.prod(f.shape[:2]), -1))[0] for f in factors[1:]]
    assert lowest[0] < -0.1 < -1e-10 < lowest[1]
    assert raw - valid >= 0.9 * (raw - eol) > 0
