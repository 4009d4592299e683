import doctest

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from ensloc import InputError, column_statistics, eol
from ensloc.core.statistics import slabs
from support.ensembles import columns
from support.oracle import assert_sums_match

REFERENCES = ["full", "held-out"]


@given(
    seed=st.integers(0, 999),
    members=st.integers(9, 45),
    size=st.integers(4, 7),
    count=st.integers(1, 20),
    dtype=st.sampled_from(["float32", "float64"]),
    reference=st.sampled_from(REFERENCES),
)
def test_sums_match_corrcoef_with_missing_values(seed, members, size, count, dtype, reference):
    ensemble = columns(members, 3, count, seed, dtype=dtype)
    random = np.random.default_rng(seed)
    for values in ensemble.data_vars.values():
        values.data[random.random(values.shape) < 0.004] = random.choice([np.nan, np.inf])
    statistics = column_statistics(ensemble, size=size, seed=seed, reference=reference)
    assert_sums_match(statistics, ensemble, reference)


def test_sums_at_the_size_of_the_paper_and_with_many_subsamples():
    ensemble = columns(1000, 20, 2, variables="TUVQ", dtype="float32")
    for size in (40, 10):
        assert_sums_match(column_statistics(ensemble, size=size), ensemble)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("mean", "spread"), [(280, 1e-3), (1e5, 0.1), (0, 1e-10), (0, 1e15)])
def test_accuracy_does_not_depend_on_mean_or_scale(mean, spread, dtype):
    ensemble = (mean + spread * columns(120)).astype(dtype)
    assert_sums_match(column_statistics(ensemble, size=40), ensemble)


@pytest.mark.parametrize("reference", REFERENCES)
def test_points_and_subsamples_without_spread(reference):
    ensemble = columns(40)
    drawn = column_statistics(ensemble, size=8)["subsample_members"].to_numpy()
    ensemble["T"][:, 0] = 101325.1
    ensemble["T"][drawn[0], 1] = 280.1
    ensemble["T"][:, 2] *= 1e-14
    ensemble["Q"][:, 0] = 0
    ensemble["Q"][drawn[1, 0], 0] = 1e-3  # it rains in one member
    ensemble["Q"][:, 1] = ensemble["T"][:, 2] * 60  # about the limit: some subsamples are below
    statistics = column_statistics(ensemble, size=8, reference=reference)
    assert_sums_match(statistics, ensemble, reference)
    diagonal = np.einsum("vlvl->vl", statistics["sum_r2"].to_numpy())
    np.testing.assert_array_equal([*diagonal[0], diagonal[1, 0]], [0, 4 * 5, 0, 5])
    assert eol(statistics).sel(ref_variable="T").isel(ref_level=0).isnull().all()


@given(
    chunks=st.tuples(st.integers(1, 23), st.integers(1, 3), st.integers(1, 6), st.integers(1, 5)),
    dims=st.permutations(["member", "level", "y", "x"]),
    order=st.permutations(range(23)),
    slab_bytes=st.integers(1, 40_000),
    is_lazy=st.booleans(),
)
def test_slabs_chunks_and_order_change_nothing(chunks, dims, order, slab_bytes, is_lazy):
    flat = columns(count=30)
    grid = flat.coarsen(column=5).construct(column=("y", "x")).isel(member=order).transpose(*dims)
    if is_lazy:
        grid = grid.chunk(dict(zip(("member", "level", "y", "x"), chunks, strict=True)))
    expected = column_statistics(flat, size=5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slabs, "SLAB_BYTES", slab_bytes)
        xr.testing.assert_allclose(column_statistics(grid, size=5), expected, rtol=1e-12)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_weight_counts_a_column_so_many_times(is_lazy):
    ensemble = columns(count=12)
    weights = np.arange(12) % 4
    weighted = ensemble.assign_coords(column_weight=("column", weights / 2))
    weighted = weighted.coarsen(column=4).construct(column=("y", "x"))
    statistics = column_statistics(weighted.chunk(x=3) if is_lazy else weighted, size=5)
    expected = column_statistics(ensemble.isel(column=np.repeat(range(12), weights)), size=5)
    for name in statistics.drop_vars("subsample_members"):
        np.testing.assert_allclose(2 * statistics[name], expected[name], rtol=1e-12)


def test_the_example_in_the_docstring():
    (example,) = doctest.DocTestFinder().find(column_statistics)
    results = doctest.DocTestRunner().run(example)
    assert results.attempted > 0
    assert results.failed == 0


def test_wide_columns():
    ensemble = columns(50, 137, 2, variables="TUVQW", dtype="float32")
    assert_sums_match(column_statistics(ensemble), ensemble)


def test_one_column_of_integers_with_named_members():
    ensemble = (100 * columns(count=1)).astype("int16")
    ensemble["member"] = [f"m{index}" for index in range(23)]
    assert_sums_match(column_statistics(ensemble.squeeze("column"), size=5), ensemble)


def test_subsamples_are_disjoint_and_depend_on_seed_and_cycle():
    def draw(seed=0, cycle="2016-05-29T03"):
        ensemble = columns().assign_coords(cycle=np.datetime64(cycle))
        return column_statistics(ensemble, size=5, seed=seed)["subsample_members"].to_numpy()

    assert draw().shape == (4, 5)
    assert len(np.unique(draw())) == 20
    np.testing.assert_array_equal(draw(), draw())
    assert (draw() != draw(seed=1)).any()
    assert (draw() != draw(cycle="2016-05-29T15")).any()


@pytest.mark.parametrize(("members", "size"), [(10, 5), (79, 39), (80, 40), (200, 40)])
def test_default_size(members, size):
    assert column_statistics(columns(members)).sizes["slot"] == size


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda e: e, {"size": 3}, "at least 4"),
        (lambda e: e, {"size": 23}, "between 4 and 22"),
        (lambda e: e, {"size": 5.5}, "whole number"),
        (lambda e: e.isel(member=slice(6)), {}, "defaults to 3"),
        (lambda e: e, {"reference": "heldout"}, "held-out"),
        (lambda e: e.rename(member="ens"), {}, "'member' and a 'level'"),
        (lambda e: e.assign(Q=e["Q"].isel(column=0)), {}, "same columns"),
        (lambda e: e.assign_coords(member=[0] * 23), {}, "share a label"),
        (lambda e: e.isel(column=[]), {}, "empty"),
        (lambda e: e["T"], {}, "Dataset"),
        (lambda e: e.isel(level=[0] * 1001), {}, "limit is 2,000"),
        (lambda e: e.assign_coords(column_weight=("column", [1, 1, -1, 1, 1])), {}, "negative"),
    ],
)
def test_bad_arguments(change, options, message):
    with pytest.raises(InputError, match=message):
        column_statistics(change(columns()), **options)
