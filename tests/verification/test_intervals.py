import numpy as np
import pytest

from ensloc.verification.intervals import margins
from ensloc.verification.reference_size import reference_noise, worth_in_members
from ensloc.verification.spatial_blocks import spatial_blocks


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cycles", "blocks", "cycle_effect"), [(1, 16, 0), (2, 16, 0), (8, 16, 0.03), (12, 1, 0.03)]
)
def test_intervals_cover_the_known_answer_at_about_their_rate(cycles, blocks, cycle_effect):
    random, shares, covered = np.random.default_rng(0), np.array([0.64, 0.81]), []
    for _ in range(700):
        raw = random.gamma(8, size=(cycles, blocks))
        luck = random.normal(0, 0.05, (2, cycles, blocks)) + random.normal(
            0, cycle_effect, (2, cycles, 1)
        )
        errors = raw * (shares[:, None, None] + luck)
        found, margin = (
            100 * (1 - np.sqrt(errors.sum(axis=(1, 2)) / raw.sum())),
            margins(errors, raw, 0),
        )
        covered.append(
            [
                abs(found[0] - 20) < margin.reduction[0],
                abs(found[0] - found[1] - 10) < margin.difference[1],
            ]
        )
    assert (abs(np.mean(covered, axis=0) - 0.95) < 0.045).all(), np.mean(covered, axis=0)


def test_one_block_has_no_interval():
    assert np.isnan(margins(np.ones((2, 1, 3)), np.array([[0, 1.0, 0]]), 0)).all()


def test_blocks_are_compact_and_equal():
    north, east = np.indices((8, 12)).reshape(2, -1)
    order = np.random.default_rng(0).permutation(96)
    found = spatial_blocks(north[order], east[order], 16)
    np.testing.assert_array_equal(found, (north // 2 * 4 + east // 3)[order])


@pytest.mark.parametrize("reference", ["full", "held-out"])
def test_noise_and_worth_on_uncorrelated_data(reference):
    x, y = np.random.default_rng(0).exponential(size=(2, 120_000, 100))

    def r(members):
        a, b = (v[:, members] - v[:, members].mean(axis=1, keepdims=True) for v in (x, y))
        return (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))

    def error(size, beyond=None):
        truth = r(slice(None) if reference == "full" else slice(beyond or size, None))
        return np.mean((r(slice(size)) - truth) ** 2)

    sizes = np.array([10, 20])
    raw = np.array([error(size) for size in sizes])
    if reference == "held-out":
        noise = reference_noise(raw[1], 20, 100, reference)
        np.testing.assert_allclose(noise, np.mean(r(slice(20, None)) ** 2), rtol=0.04)
        better = np.array(
            [
                [
                    np.mean(
                        (r(slice(14)) - r(slice(n + 10, None)) * ((89 - n) / (99 - n)) ** 0.5) ** 2
                    )
                    for n in sizes
                ]
            ]
        )
        np.testing.assert_allclose(
            worth_in_members(better, raw, sizes, 100, reference), 14, rtol=0.05
        )
    else:  # a "method" that uses more members is worth that many
        better = np.array([[error(14), error(40)]])
        np.testing.assert_allclose(
            worth_in_members(better, raw, sizes, 100, reference), [[14, 40]], rtol=0.07
        )
    np.testing.assert_allclose(worth_in_members(raw[None], raw, sizes, 100, reference), [sizes])
