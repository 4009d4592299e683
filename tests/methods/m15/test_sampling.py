"""The draw of pairs and their moments, against brute force in float64."""

import numpy as np
import pytest

from ensloc import localization_lengths
from ensloc.core.arrays import spans
from ensloc.core.column_pairs import ColumnPairs, draw_pairs
from ensloc.core.separation import Classes, Sphere, choose_classes
from ensloc.methods.m15 import class_sums
from ensloc.methods.m15.class_sums import ClassSums, PairSampler, SlabReader, sum_classes
from ensloc.methods.m15.moments import ScaledAnomalies
from ensloc.methods.m15.raw import raw_localization, with_true_moments
from support.fields import grid, three_levels


def mesh(latitude, longitude):
    return np.reshape(np.meshgrid(latitude, longitude, indexing="ij"), (2, -1))


def haversine(latitude, longitude, first, second):
    north, east = np.radians([latitude, longitude])
    across = (
        np.cos(north[first]) * np.cos(north[second]) * np.sin((east[first] - east[second]) / 2) ** 2
    )
    return 2 * 6371 * np.arcsin(np.sqrt(np.sin((north[first] - north[second]) / 2) ** 2 + across))


def drawn(sphere, classes, most, seed=0):
    rng = np.random.default_rng(seed)
    return dict(draw_pairs(sphere, sphere.order, sphere.order, classes, most, rng))


_SQUARE = mesh(np.linspace(-0.1, 0.1, 50), np.linspace(-0.1, 0.1, 50))
GRIDS = {
    "across the date line": mesh(
        np.arange(40, 50, 0.2), (np.arange(175, 185, 0.2) + 180) % 360 - 180
    ),
    "projected on the pole": (
        90 - np.degrees(np.hypot(*_SQUARE)),
        np.degrees(np.arctan2(*_SQUARE)),
    ),
    "unstructured": np.random.default_rng(0).uniform(10, 20, (2, 2500)),
    "global": mesh(np.arange(-90, 91, 3), np.arange(0, 360, 3)),
}


@pytest.mark.parametrize("name", GRIDS)
def test_every_class_is_filled_with_different_pairs_at_its_distance(name):
    sphere = Sphere.of(*GRIDS[name])
    classes = choose_classes(sphere, None, None)
    pairs = drawn(sphere, classes, 500)
    assert sorted(pairs) == list(range(classes.size))
    assert classes.size > 20
    for number, (first, second, distance) in pairs.items():
        assert len({frozenset(pair) for pair in zip(first, second, strict=True)}) == 500
        np.testing.assert_allclose(distance, haversine(*GRIDS[name], first, second), atol=1e-6)
        assert abs(distance / classes.width - number).max() <= 0.5
    np.testing.assert_equal(drawn(sphere, classes, 500)[3], pairs[3])
    assert not np.array_equal(drawn(sphere, classes, 500, seed=1)[3], pairs[3])


def test_the_poles_get_no_more_pairs_than_their_area():
    latitude, longitude = GRIDS["global"]
    for first, second, _ in drawn(Sphere.of(latitude, longitude), Classes(500, 8), 1500).values():
        is_polar = abs(latitude[np.r_[first, second]]) > 58.5  # 36 % of the columns
        assert is_polar.mean() == pytest.approx(1 - np.sin(np.radians(58.5)), abs=0.04)


def sums_of(values, size, pairs, classes=4):
    sampler = PairSampler(
        Sphere.of(*mesh(*grid(size).values())), Classes(10, classes), pairs, 1e-12, 0
    )
    field = SlabReader(lambda block: values[:, :, block], spans(size**2, 37), len(values))
    return sum_classes(field, np.ones(size**2, dtype=bool), sampler, [0])


@pytest.mark.parametrize("held_bytes", [2**30, 2**13])
def test_the_sums_of_all_pairs_are_those_of_the_definitions(monkeypatch, held_bytes):
    monkeypatch.setattr(class_sums, "HELD_BYTES", held_bytes)
    random = np.random.default_rng(0)
    values = random.gamma(2, size=(7, 4, 81))
    values[:, 0] = 1e5 + values[:, 0]
    values[:, 1] *= 1e-10 * (random.random(81) < 0.3)  # its fourth powers underflow in float32
    values[:, 2] *= 10.0 ** random.integers(-11, -2, 81)
    values[3, 2, :9], values[:, 3] = np.nan, 0.1
    values = values.astype(np.float32)

    x = values.astype(float) - values.mean(axis=0, dtype=float)
    is_in = x.std(axis=0, ddof=1) > 1e-12
    x = np.where(is_in, x, 0)
    variance = np.sum(x**2, axis=0) / 6
    cov, fourth = (np.einsum("mai,mbj->abij", y, y) for y in (x, x**2))
    both, var_var = (np.einsum("ai,bj->abij", y, y) for y in (1.0 * is_in, variance))
    distance = haversine(*mesh(*grid(9).values()), *np.indices((81, 81)))
    moments = [both, both * distance, cov / 6, (cov / 6) ** 2, var_var, fourth / 7]
    in_class = [np.rint(distance / 10) == k for k in range(4)]

    found = sums_of(values, 9, pairs=1000)
    expected = np.einsum("qabij,kij->qkab", moments, in_class)
    # Levels that share a draw count each pair of columns once, though it serves both ways round.
    shares_a_draw = np.equal.outer(*[np.array([0, 1, 0, 2])] * 2)
    expected[:, 1:] /= np.where(shares_a_draw, 2, 1)
    np.testing.assert_allclose(found.moments[0], expected, rtol=1e-4)
    np.testing.assert_allclose(found.coverage, is_in.mean(axis=1))


def showers(members, size, seed=0):
    """Rain near 1e-10 in two patches, which cover 2 % of the domain."""
    y, x = np.indices((size, size)) / size
    is_wet = (np.hypot(y - 0.3, x - 0.3) < 0.056) | (np.hypot(y - 0.7, x - 0.6) < 0.056)
    return 1e-10 * np.maximum(three_levels().draw(members, size, seed), 0) * is_wet


def raw_of(values, first, second, threshold=1e-12):
    """The raw localization of any given pairs, as one class."""
    members, levels, columns = values.shape
    anomalies = ScaledAnomalies.empty(columns, members, np.full(levels, values.max()))
    anomalies.fill(slice(None), values, np.arange(levels), np.arange(columns), threshold)
    pairs, every = ColumnPairs(first, second, np.zeros(len(first))), slice(0, levels)
    sums = ClassSums(anomalies.moments(pairs, every, every)[None, :, None], None, None, members)
    return raw_localization(with_true_moments(sums)[0], np.zeros(1)).localization[0]


def test_dropping_the_pairs_without_variance_changes_nothing():
    values = showers(20, 100).to_numpy().reshape(20, 3, -1)
    first, second = np.arange(9999), np.arange(1, 10_000)
    x = values - values.mean(axis=0)
    one, other = x[:, 0, first], x[:, 1, second]
    a = np.mean((np.sum(one * other, axis=0) / 19) ** 2)
    b = np.mean(one.var(axis=0, ddof=1) * other.var(axis=0, ddof=1))
    eq_4 = (
        19**2 / (20 * 17)
        - 20 / (18 * 17) * np.mean(one**2 * other**2) / a
        + 19 / (20 * 18 * 17) * b / a
    )

    kept = values.any(axis=(0, 1))[first] & values.any(axis=(0, 1))[second]
    assert kept.mean() < 0.02
    dropped = raw_of(values, first[kept], second[kept])
    np.testing.assert_allclose(dropped, raw_of(values, first, second), rtol=1e-12)
    assert dropped[0, 1] == pytest.approx(eq_4, rel=1e-6)


def test_the_mask_narrows_the_spread_between_repeats():
    rain = showers(20, 200).astype(np.float32).to_dataset(name="QR")
    # A trace of noise everywhere, so that the threshold alone switches the mask.
    rain += 1e-20 * np.random.default_rng(0).random(rain["QR"].shape, dtype=np.float32)
    keys = {"pairs": 600, "min_pairs": 1, "max_separation": 80}
    masked, unmasked = (localization_lengths(rain, threshold=t, **keys) for t in (1e-12, 0))
    assert (masked["pair_count"] == 600).all()
    assert (unmasked["pair_count"] == 600).all()
    np.testing.assert_allclose(masked["coverage"], 0.02, atol=0.001)
    narrow, wide = (
        e["horizontal_length_p90"] - e["horizontal_length_p10"] for e in (masked, unmasked)
    )
    assert (narrow < wide / 2).all()


def test_a_sparse_level_is_sampled_as_densely_as_a_full_one():
    values = np.random.default_rng(0).random((6, 3, 150**2))
    values[:, 1:] *= np.random.default_rng(1).random((2, 150**2)) < 0.02
    counts = sums_of(values, 150, pairs=200, classes=14).moments[0, 0]
    assert (counts[10:] == 200).all()  # in nearer classes the sparse levels have fewer than that
    assert (counts[:, 0] == 200).all()
