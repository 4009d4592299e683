"""GGF, CER, MAP, NICE and LEARNED against theory and plain versions."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from threadpoolctl import threadpool_limits

from ensloc.methods import cer, ggf, learned, maps, nice, registry
from ensloc.methods.column_samples import Subsamples, Training, batches_of
from ensloc.methods.eol import optimal_factor
from support import oracle
from support.samples import sample_of, training_on, with_gaps


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


def gaussian_pairs(correlations, members, random):
    x, noise = random.standard_normal((2, len(correlations), members))
    rho = np.asarray(correlations)[:, np.newaxis]
    return np.stack([x, rho * x + np.sqrt(1 - rho**2) * noise], axis=-1)


@pytest.mark.parametrize("reference", ["full", "held-out"])
def test_subsamples_match_corrcoef(reference):
    ensemble, values = with_gaps(5)
    (batch,) = batches_of(sample_of(values), 7, reference)
    counts, _, r, truth = zip(
        *oracle.samples(ensemble, np.arange(21).reshape(3, 7), reference), strict=True
    )
    for found, expected in ((batch.counts, counts), (batch.r, r), (batch.reference, truth)):
        found = np.broadcast_to(found, batch.r.shape).reshape(15, 6, 6)
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_ggf_approaches_its_theoretical_value():
    rho = 0.4
    size = 12
    values = gaussian_pairs([rho] * 24_000, 4 * size, np.random.default_rng(0)) * [1, 50]
    factor = ggf.fit(training_on([values], size))["factor"]
    expected = rho**2 / (rho**2 + (1 - rho**2) / (size - 3))  # signal over signal and noise
    np.testing.assert_allclose(factor, [[1, expected], [expected, 1]], atol=0.015)


def test_cer_approaches_the_true_posterior_mean():
    random, size = np.random.default_rng(0), 10
    truths = [random.choice([-0.1, 0.7], count, p=[0.6, 0.4]) for count in (20_000, 200_000)]
    fitted = cer.fit(training_on([gaussian_pairs(truths[0], 16 * size, random)], size))
    fresh = Subsamples(gaussian_pairs(truths[1], size, random))
    found, bins = (
        cer.apply(fitted, fresh)[:, 0, 1],
        np.digitize(fresh.r[:, 0, 1], np.arange(-0.6, 0.9, 0.15)),
    )
    true_mean, found_mean = (
        np.bincount(bins, each) / np.bincount(bins) for each in (truths[1], found)
    )
    np.testing.assert_allclose(found_mean, true_mean, atol=0.04)


def test_map_of_radius_zero_is_single_even_from_part_of_the_columns():
    training = training_on([with_gaps(40)[1]], 6, variables=2, map_radius=0)
    training = Training(training.sums, [training.samples[0].take(slice(9))], "full", map_radius=0)
    single = optimal_factor(training.sums, "single").reshape(6, 6)
    np.testing.assert_allclose(maps.fit(training)["weights"][single > 0, 0], single[single > 0])


def test_map_is_penalised_least_squares_on_the_neighbouring_levels():
    ensemble, values = with_gaps(40)
    fitted = maps.fit(training_on([values[:20], values[20:]], 6, variables=2, map_radius=1))
    rows = list(oracle.samples(ensemble, np.arange(24).reshape(4, 6)))
    for i, j, near in [(4, 1, [0, 1, 2]), (1, 3, [3, 4]), (2, 5, [4, 5])]:
        x, y = (
            np.array(a)
            for a in zip(
                *[(r[i, near], truth[i, j]) for counts, _, r, truth in rows if counts[i, j]],
                strict=True,
            )
        )
        penalty = np.diag(fitted["penalty"] * (x**2).sum(axis=0) * np.not_equal(near, j))
        expected = np.linalg.solve(x.T @ x + penalty, x.T @ y)
        np.testing.assert_allclose(
            fitted["weights"][i, j, np.subtract(near, j - 1)], expected, atol=2e-4
        )
        (batch,) = batches_of(sample_of(values), 6, "full")
        np.testing.assert_allclose(
            maps.apply(fitted, batch)[batch.counts[..., i, j], i, j], x @ expected, atol=2e-4
        )


def plain_nice(r, size):
    noise = np.linalg.norm((1 - r**2) / np.sqrt(size))
    power = next((p for p in range(2, 4000, 2) if np.linalg.norm(r - r**p * r) >= noise), None)
    if power is None:
        return np.eye(len(r))
    trials = [(w * r**power + (1 - w) * r ** (power - 2)) * r for w in np.linspace(0, 1, 1001)]
    return [trial for trial in trials if np.linalg.norm(r - trial) <= noise][-1]


def test_nice_matches_a_plain_search_and_stays_valid():
    noise = np.random.default_rng(0).normal(size=(12, 8, 6))
    nearly_uncorrelated = hadamard(8)[:, 1:7] + 0.05 * noise[:1]  # so that no power qualifies
    members = np.concatenate([with_gaps(12, members=8)[1], noise, nearly_uncorrelated])
    subsamples = Subsamples(members)
    found = nice.apply({}, subsamples)
    for own, result, is_in in zip(members, found, subsamples.is_in, strict=True):
        r = np.corrcoef(own[:, is_in].T)
        np.fill_diagonal(r, 1)
        np.testing.assert_allclose(result[np.ix_(is_in, is_in)], plain_nice(r, 8), atol=1e-3)
        assert np.linalg.eigvalsh(result).min() > -1e-6
    assert 0 < sum(np.count_nonzero(result) <= 6 for result in found) < len(found)


def two_regimes(count, seed):
    """Deep correlations in warm columns and shallow ones in cold, with some points missing."""
    random = np.random.default_rng(seed)
    is_warm, distance = random.random(count) < 0.5, abs(np.subtract.outer(range(5), range(5)))
    roots = np.linalg.cholesky([0.1**distance, 0.8**distance])[is_warm.astype(int)]
    values = random.standard_normal((count, 60, 5)) @ roots.mT + 270 + 9 * is_warm[:, None, None]
    values[::7, :, 0] = np.nan
    return values


@pytest.fixture(scope="module")
def trained():
    training = training_on([two_regimes(100, 0)], 10)
    with threadpool_limits(1):
        return training, learned.fit(training)


def test_learned_finds_what_single_cannot_and_gives_correlation_matrices(trained):
    training, fitted = trained
    (batch,) = batches_of(sample_of(two_regimes(300, 1)), 10, "full")
    found, single = (
        learned.apply(fitted, batch),
        optimal_factor(training.sums, "single")[0, :, 0] * batch.r,
    )
    errors = [np.sum((each - batch.reference) ** 2 * batch.counts) for each in (found, single)]
    assert errors[0] < 0.5 * errors[1]
    np.testing.assert_array_equal(found, found.mT)
    assert (np.einsum("...ii->...i", found) == 1).all()
    assert abs(found).max() == 1
    assert not found[::7, :, 0, 1:].any()
    assert all(
        isinstance(array, np.ndarray) and array.dtype.kind in "fi" for array in fitted.values()
    )


def test_learned_learns_from_a_few_columns_too():
    training = training_on([two_regimes(20, 0)], 10)
    (batch,) = batches_of(sample_of(two_regimes(300, 1)), 10, "full")
    found = learned.apply(learned.fit(training), batch)
    single = optimal_factor(training.sums, "single")[0, :, 0] * batch.r
    errors = [np.sum((each - batch.reference) ** 2 * batch.counts) for each in (found, single)]
    assert errors[0] < 0.5 * errors[1]


def test_learned_uses_only_the_members_of_the_subsample(trained):
    values = two_regimes(20, 2)
    changed = two_regimes(20, 3)
    changed[:, :10], changed[3, 50, 2] = values[:, :10], np.nan
    before, after = (
        learned.apply(trained[1], next(batches_of(sample_of(v), 10, "full")))
        for v in (values, changed)
    )
    np.testing.assert_array_equal(before[:, 0], after[:, 0])
    np.testing.assert_allclose(
        learned.apply(trained[1], Subsamples(values[4, :10])), before[4, 0], atol=1e-5
    )
    assert (before[:, 1] != after[:, 1]).any()


@pytest.mark.parametrize("shape", [(1, 1, 5), (1, 3, 1), (3, 1, 2), (1, 2, 3)])
def test_the_smallest_trainings(shape):
    cycles = np.random.default_rng(0).normal(size=(shape[0], shape[1], 10, shape[2]))
    training = training_on(list(cycles), 4)
    for method in registry.fitted_to_columns():
        if not method.has_apply:
            continue
        fitted = method.fit_to_columns(training)
        assert np.isfinite(method.apply(fitted, next(training.batches()))).all()
        np.testing.assert_equal(method.fit_to_columns(training), fitted)
